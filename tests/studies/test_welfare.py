"""Certainty equivalents, and tests of assumptions."""

import functools

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim import InputError
from fundsim.agents import COHORT_RECORD
from fundsim.config import load_scenario
from fundsim.core.ticks import YEAR
from fundsim.results.welfare import CertaintyEquivalents
from fundsim.simulation import other_assumptions as assumed
from fundsim.simulation.driver import simulate
from fundsim.simulation.probes import observe
from fundsim.simulation.record_outcomes import Recorder
from tests.helpers import FLAGSHIP, PAPER, plan

SHORT_LIVES = {
    "members": {"entry_age": 55, "pension_age": 60, "maximum_age": 66, "entrants": 1000},
    "members.opening_pensions": {"55": 0, "60": 3000},
}
SMALL = {"paths": 200, "years": 6, "workers": 1}


def real_pensions_of_1960(block):
    people, seen = block.books.members.demography, []
    for year in range(2, 6):
        yield block.timeline.at(year * YEAR + 1, COHORT_RECORD)
        pension = block.books.members.pensions(
            people.rows_of(people.cohort_aged(65, 0), None), 12 * year
        )[0]
        seen.append(pension / block.books.price_index)
    return {"pensions": np.array(seen)}


@pytest.mark.parametrize("aversion", [1, 5])
@pytest.mark.slow
def test_a_certainty_equivalent_is_that_of_its_definition(aversion):
    keys = {"welfare": {"risk_aversions": [aversion], "time_preference": 0.03}}
    other = {"extends": FLAGSHIP, "board": {"bonus": {"threshold": 1.3}}}
    study = fundsim.compare(FLAGSHIP, other, overrides=keys, **SMALL)
    row = study.tables["cohorts"].filter(figure=f"certainty_equivalent_{aversion}", birth_year=1960)
    pensions = observe(plan(FLAGSHIP, paths=200, years=6), real_pensions_of_1960, 1)["pensions"]
    years = np.arange(2.0, 6)
    weights = load_scenario(FLAGSHIP).mortality.survival(65, 2025, years) * 1.03**-years
    if aversion == 1:
        expected = np.exp(np.average(np.log(pensions).mean(axis=1), weights=weights))
    else:
        expected = np.average((pensions**-4).mean(axis=1), weights=weights) ** -0.25
    assert row["baseline"].item() == pytest.approx(expected)
    assert row["difference"].item() < -4 * row["difference_se"].item() < 0
    assert row["cut_short"].item()


def test_welfare_uses_all_paths_in_any_blocks_and_keeps_only_sums():
    chosen = plan(FLAGSHIP, {"run.cohort_paths": 0}, paths=2500, years=2)

    def utilities(*blocks):
        watcher = functools.partial(Recorder, welfare=True)
        return [simulate(chosen, watcher, block).utilities for block in blocks]

    whole, split = utilities(range(2500)), utilities(range(1001), range(1001, 2500))
    assert whole[0].sums.shape[-1] == 1000
    one, other = (CertaintyEquivalents.of(each, [0, 2, 5, 10], 2500) for each in (whole, split))
    np.testing.assert_allclose(*(each.by_cohort[5, 1950].replicates for each in (one, other)))


@pytest.mark.slow
def test_lifetimes_last_until_the_quoted_cohorts_have_died():
    designs = (
        FLAGSHIP,
        {"extends": FLAGSHIP, "name": "later", "board": {"bonus": {"threshold": 1.3}}},
    )
    short = fundsim.compare(*designs, **SMALL)
    assert "The study ends before these members' lives do" in repr(short)
    study = fundsim.compare(
        *designs, overrides=SHORT_LIVES, lifetimes=True, market_values=True, paths=100, workers=1
    )
    rows = study.tables["cohorts"].filter(figure="net_benefit")
    assert study.years == 11
    assert rows.filter(pl.col("cut_short"))["birth_year"].min() == 1971
    assert study["later"].values["closing_surplus"].value > study[0].values["closing_surplus"].value


def swept(keys, years):
    vary = {"board.bonus.threshold": [1.2, 1.3]}
    study = fundsim.sweep(FLAGSHIP, vary, overrides=keys, paths=20, years=years, workers=1)
    return " ".join(repr(study).split())


@pytest.mark.slow
def test_the_years_that_a_sweep_asks_for_are_enough():
    assert "a run of 41 years would show who is better off" in swept(SHORT_LIVES, 6)
    assert "Counting their risk" in swept(SHORT_LIVES, 41)


@pytest.mark.slow
def test_a_study_of_a_fund_that_is_wound_up_asks_for_no_more_years():
    keys = SHORT_LIVES | {"members.closes": "2025-01-01", "wind_up.members_below": 5000}
    assert "The wind-up cuts lives short" in swept(keys, 20)


@pytest.mark.slow
def test_designs_can_be_compared_at_equal_risk_to_members():
    keys = SHORT_LIVES | {"inflation.volatility": 0}
    bolder = {"extends": FLAGSHIP, "name": "bolder", "risk_manager": {"scale": 1.4}}
    study = fundsim.compare(FLAGSHIP, bolder, overrides=keys, risk_metric="pension_risk", **SMALL)
    assert study["bolder"].differences["pension_risk"].value > 0
    assert study["bolder"].price.risk_level.value == pytest.approx(1, abs=0.03)
    assert "At equal risk to members" in repr(study)


@pytest.mark.slow
def test_a_search_for_welfare_may_not_drain_the_fund_or_raise_contributions():
    options = {"maximise": "welfare", "overrides": SHORT_LIVES, "paths": 100, "workers": 1}
    vary = {"board.bonus.threshold": [1.2, 1.05, 1.3]}
    study = fundsim.optimise(FLAGSHIP, vary, subject_to="cut_chance<=1", **options)
    assert (
        max(study.optimum.trials, key=lambda trial: trial["welfare"])["board.bonus.threshold"]
        == 1.05
    )
    assert (study.optimum.best, study.years) == ({"board.bonus.threshold": 1.2}, 11)
    with pytest.raises(InputError, match="must stay fixed"):
        fundsim.optimise(FLAGSHIP, {"members.contribution": "1000:5000"}, **options)
    with pytest.raises(InputError, match="needs member cohorts"):
        fundsim.sweep(PAPER, vary, risk_metric="pension_risk")


def test_each_assumption_moves_what_it_says_and_nothing_else():
    base = load_scenario(FLAGSHIP)

    def moved(name, level):
        return load_scenario(base, getattr(assumed, name)(base, level))

    wilder, poorer = moved("volatility", 2).market, moved("risk_premia", 0)
    assert wilder.volatility == pytest.approx(2 * base.market.volatility)
    assert wilder.excess_return == pytest.approx(base.market.excess_return)
    assert (poorer.market.excess_return, poorer.curve.risk_premium) == pytest.approx((0, 0))
    market = moved("sharpe_ratio", 0.35).market
    assert market.excess_return / market.volatility == pytest.approx(0.35)
    assert assumed.mortality(base, 0.5) == {"mortality.level": 0.385}
    assert assumed.costs(base, 2) == {"expenses.per_member": 76}
    assert assumed.inflation(base, 0.01) == {"inflation.rate": 0.03}


def test_a_ranking_turns_where_it_must(cli, tmp_path):
    """Risk pays 2% and costs 1.5% a year, so it is worth taking above 0.75 of that premium."""
    keys = {"market": {"model": "constant", "excess_return": 0.02}, "tax.rate": 0}
    keys |= {"study.assumptions": {"costs": [], "rates": []}, "board.every": "never"}
    safe, bold = (
        {"extends": PAPER, "name": name, "expenses": {"asset_share": 0.015 * share}}
        | {"risk_manager": {"risk": {"rule": "constant-mix", "share": share}}}
        for name, share in (("safe", 0), ("bold", 1))
    )
    found = fundsim.vary_assumptions(safe, bold, metric="value_mean", overrides=keys, years=5)
    assert "The ranking turns with risk premia at about × 0.75" in found.findings[1]
    assert "death rates" in found.notes[-1]
    outcome = cli(
        "sweep", PAPER, "--assumptions", "--paths", 20, "--years", 2, "--out", tmp_path / "t"
    )
    assert "The assumption that moves it most" in outcome.out
    assert "cannot be used with --vary" in cli("sweep", PAPER, "--assumptions", "--vary", "a=1").err


def test_other_sharpe_ratios_are_run_only_for_a_run_that_is_saved(tmp_path, monkeypatch):
    from fundsim.simulation import sharpe_ratios as context

    calls, tally = [], context._tally
    monkeypatch.setattr(context, "_tally", lambda *a: calls.append(a) or tally(*a))
    fundsim.run(FLAGSHIP, paths=30, years=3)
    assert not calls
    fundsim.run(FLAGSHIP, paths=30, years=3, out=tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "If the portfolio earns less" in page
    assert "own record" in page
    markets = [each.scenario.market for each, _ in calls]
    assert [m.excess_return / m.volatility for m in markets] == pytest.approx([0.5, 0.35, 0])
