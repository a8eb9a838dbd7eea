"""History replayed from other starts, in blocks and through crises, with no sight of the future."""

import shutil

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.simulation.opening_markets import months_of, open_blend
from fundsim.simulation.run import execute
from fundsim.studies.backtest import drawdown
from tests.helpers import DATA, PAPER, ROOT, history, plan, run, same_numbers

DICE = np.random.default_rng(3)
SHARES, BONDS = DICE.normal(0.005, [[0.04], [0.02]], (2, 300))
YIELDS = 0.04 + np.cumsum(DICE.normal(0, 0.001, 300))


def on_history(folder, shares=SHARES, **more):
    """25 years from 1990, of which the fund meets the 16 from 1996."""

    def column(name, values):
        return {"file": history(folder, values, 1990, f"{name}.csv")["file"], "unit": "fraction"}

    parts = {"equity": column("shares", shares), "bonds": column("bonds", BONDS)}
    return {
        "run": {"start": "1996-01-01", "years": 16},
        "market": {"model": "history", "parts": parts},
        "portfolio": {
            "rule": "risk-parity",
            "volatility": 0.1,
            "risk_shares": {"equity": 0.5, "bonds": 0.5},
        },
        "curve": {"model": "history", **column("yields", YIELDS)},
        "liabilities.bonds": 1.5,
        "risk_manager.estimate.years": 2,
    } | more


def months(keys, count, paths=1):
    chosen = plan(PAPER, keys)
    blend = open_blend(chosen.scenario, chosen.allocation, range(paths))
    return [
        month | {"rate": blend.economy.curve.zero_rate(10)} for month in months_of(blend, count)
    ]


@pytest.mark.slow
def test_a_rolling_start_is_the_replay_from_that_month(tmp_path):
    keys = on_history(tmp_path)
    rolling = run(PAPER, keys | {"history.sampling": "rolling"}, paths=1000, years=10)
    assert len(rolling.outcomes) == 300 - 60 - 120 + 1
    alone = run(PAPER, keys | {"history.first": "1998-02-01"}, years=10)
    assert rolling.outcomes.drop("path").row(37) == pytest.approx(
        alone.outcomes.drop("path").row(0)
    )
    assert "as in 1998-02" in str([*fundsim.replay(rolling, 37)][2])


def test_the_curve_is_the_observed_yield(tmp_path):
    assert [m["rate"][0] for m in months(on_history(tmp_path), 12)] == pytest.approx(YIELDS[72:84])


def test_no_decision_rests_on_a_later_month(tmp_path):
    def until_2005(shares):
        path = fundsim.replay(PAPER, overrides=on_history(tmp_path, shares), years=12).run()
        return [event.after for event in path.events if event.date.year < 2005], path.balance_sheet

    (early, last), (same, other) = (
        until_2005(SHARES),
        until_2005(np.append(SHARES[:180], -2 * SHARES[180:])),
    )
    assert early == same
    assert last != other


@pytest.mark.slow
def test_a_bootstrap_draws_whole_blocks_and_the_same_month_for_all(tmp_path):
    keys = on_history(
        tmp_path, history={"sampling": "bootstrap", "block_months": 6}, portfolio={"rule": "60-40"}
    )
    drawn = months(keys, 12, paths=3000)
    places = np.array([np.abs(m["equity"][:, None] - SHARES).argmin(axis=1) for m in drawn])
    assert np.array([m["bonds"] for m in drawn]) == pytest.approx(BONDS[places])
    assert drawn[7]["rate"] - drawn[6]["rate"] == pytest.approx(np.diff(YIELDS)[places[7] - 1])
    follows = np.diff(places, axis=0) % 299 == 1  # the first month has no change in yield
    assert follows[:5].all()
    assert follows[5].mean() < 0.02
    assert len(set(places[0])) == 299
    chosen = plan(PAPER, keys, paths=20, years=30)
    assert same_numbers(execute(chosen, workers=1), execute(chosen, workers=1, block_size=7))


def test_drifts_are_lowered_to_a_sharpe_ratio_and_never_raised(tmp_path):
    def market(ratio):
        return fundsim.scenario(
            PAPER, overrides=on_history(tmp_path, **{"market.sharpe_ratio": ratio})
        ).market

    every = 12 * 1990 + np.arange(300)
    lowered = market(0.1).excess_returns("bonds", every)
    assert lowered.mean() / lowered.std(ddof=1) * 12**0.5 == pytest.approx(0.1)
    assert market(3.0).excess_returns("bonds", every) == pytest.approx(BONDS)


def test_drawdown_and_recovery():
    values = np.array([1, 2, 1.5, 1, 1.9, 2, 3, 0.3])
    assert drawdown(values, within=7) == (0.5, 4)
    assert drawdown(values) == (0.9, None)


@pytest.mark.slow
def test_a_backtest_agrees_with_plain_runs(tmp_path):
    keys = on_history(tmp_path)
    found = fundsim.backtest(PAPER, overrides=keys, workers=1, out=tmp_path / "out")
    whole, starts, crises = (found.tables[name] for name in ("whole", "starts", "crises"))
    assert whole["bonus"][0] == pytest.approx(run(PAPER, keys, years=16).outcomes["bonus"][0])
    assert (len(starts), starts["from"][-1]) == (73, "2002-01")
    assert crises["crisis"].to_list() == ["2001", "2008"]
    assert crises["bonus"][0] == starts.filter(**{"from": "2000-09"})["bonus"][0]
    assert fundsim.load_analysis(tmp_path / "out").summary() == found.summary()
    with pytest.raises(InputError, match="the files allow starts from 1995-01"):
        fundsim.backtest(PAPER, overrides=keys, crises=["oil-shock"], workers=1)


def test_a_fund_that_holds_60_40_does_not_differ_from_it(tmp_path):
    keys = on_history(tmp_path, portfolio={"rule": "60-40"})
    keys |= {
        "risk_manager.risk": {"rule": "constant-mix", "share": 1.0},
        "risk_manager.hedge.rule": "none",
    }
    keys |= {"liabilities.bonds": 0.0}
    table = fundsim.backtest(PAPER, overrides=keys, volatility=0.1, workers=1).tables["benchmarks"]
    assert table["tracking_error"][1] < 1e-12 < 0.01 < table["tracking_error"][2]
    assert table["volatility"].to_numpy() == pytest.approx(0.1, abs=0.015)


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the publishers' own files")
@pytest.mark.slow
def test_the_american_example(cli, tmp_path):
    shutil.copytree(DATA / "history", tmp_path, dirs_exist_ok=True)
    shutil.copy(ROOT / "examples/us-backtest.toml", tmp_path)
    tables = cli("backtest", "us-backtest.toml", "--workers", 1, "--json").json["tables"]
    assert [row["crisis"] for row in tables["crises"]] == [
        "oil-shock",
        "early-1980s",
        "2001",
        "2008",
    ]
    assert min(tables["months"], key=lambda row: row["funding_ratio"])["month"][:4] in (
        "2008",
        "2009",
    )


@pytest.mark.slow
def test_a_backtest_replays_whatever_sampling_is_set(tmp_path):
    keys, quick = on_history(tmp_path), {"horizon": 16, "workers": 1}
    replayed = fundsim.backtest(PAPER, overrides=keys, **quick)
    drawn = fundsim.backtest(PAPER, overrides=keys | {"history.sampling": "bootstrap"}, **quick)
    assert drawn.tables["months"].equals(replayed.tables["months"])


def test_cash_cannot_be_levered():
    with pytest.raises(InputError, match="cannot be reached with cash alone"):
        plan(PAPER, {"portfolio": {"rule": "cash", "volatility": 0.1}})
