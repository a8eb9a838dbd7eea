"""Gosvig, Kronborg and Heegaard (2019), against a plain loop, a closed form and the paper."""

import csv
import math

import numpy as np
import pytest
from scipy import stats

import fundsim
from benchmarks import yardstick
from fundsim.markets import GarchNig
from fundsim.markets.risk import Budget, ExpectedShortfall
from tests.helpers import DATA, PAPER, run, steps, within_noise

FRENCH = DATA / "history/F-F_Research_Data_Factors_202011.CSV"


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({}, {}),
        ({"risk_manager.risk.fraction": 0.6}, {"fraction": 0.6}),
        ({"tax.settlement": "immediate"}, {"immediate_tax": True}),
        ({"risk_manager.every": "quarter"}, {"review_every": 3}),
        ({"risk_manager.lag": "3 months"}, {"lag": 3}),
    ],
)
def test_every_path_agrees_with_the_plain_loop(keys, options):
    returns = GarchNig().log_returns(steps(300, 600, first=-143))
    expected = yardstick.simulate(returns, 50, **options)
    outcomes = run(PAPER, keys, paths=300, years=50).outcomes
    assert expected["negative_surplus_share"].any()
    for name, values in expected.items():
        np.testing.assert_allclose(outcomes[name], values, rtol=1e-8, atol=1e-12)


def test_the_plain_loop_agrees_on_its_own_random_numbers():
    expected = yardstick.simulate(yardstick.garch_nig_returns(5000, seed=1), 30)
    outcomes = run(PAPER, paths=5000, years=30).outcomes
    for name, values in expected.items():
        assert within_noise(outcomes[name].to_numpy() - values, 0)


@pytest.mark.slow
def test_the_share_of_years_with_a_bonus_has_its_closed_form():
    drift, spread = 1.5 * 0.04 - (1.5 * 0.15) ** 2 / 2, 1.5 * 0.15
    n = np.arange(1, 20_000)
    share = math.exp(-np.sum(stats.norm.cdf(-np.sqrt(n) * drift / spread) / n))
    assert share == pytest.approx(0.199, abs=0.0005)

    keys = {
        "market": {"model": "lognormal", "excess_return": math.expm1(0.04), "volatility": 0.15},
        "risk_manager.risk": {"rule": "surplus-multiple", "multiple": 1.5},
        "risk_manager.every": "week",
        "liabilities.growth": 0,
        "tax.settlement": "none",
    }
    paths = run(PAPER, keys, paths=3000, years=300, export_paths=3000).paths
    paid = (paths["bonus"].to_numpy().reshape(3000, -1) > 0)[:, 151:]  # once the start has faded
    assert within_noise(paid.mean(axis=1), share)


def test_expected_shortfall_is_the_mean_of_the_worst_outcomes():
    volatility = math.sqrt(3 * GarchNig().long_run_variance)
    worst = stats.norm.expect(
        lambda z: -math.expm1(volatility * z), ub=stats.norm.ppf(0.01), conditional=True
    )
    assert ExpectedShortfall().of(volatility) == pytest.approx(worst)
    assert worst == pytest.approx(0.0529, abs=0.00005)


def test_the_budget_is_gone_at_a_surplus_of_34_3bn():
    below, above = Budget().for_market_risk(np.array([34.25e9, 34.35e9]), np.full(2, 762e9), 0.153)
    assert below == 0 < above


def test_more_risk_gives_more_bonus_and_more_bad_states():
    names = ("bonus_median", "bonus_p05", "budget_violation_share", "negative_surplus_share")
    results = [
        run(PAPER, {"risk_manager.risk.fraction": fraction}, paths=10_000, years=50)
        for fraction in (0.35, 0.4, 0.45)
    ]
    figures = [[result.metrics[name].value for name in names] for result in results]
    assert (np.diff(figures, axis=0) > 0).all()


@pytest.mark.skipif(not FRENCH.exists(), reason="needs Kenneth French's factor file")
def test_the_fund_runs_on_the_american_stock_market_from_1974():
    market = {"model": "history", "file": str(FRENCH), "column": "Mkt-RF"}
    outcomes = run(PAPER, {"market": market, "run.start": "1974-01-01"}, years=46).outcomes
    rows = [row for row in csv.reader(FRENCH.read_text("utf-8").splitlines()) if row]
    percent = [float(row[1]) for row in rows if len(row[0]) == 6 and "1962" < row[0] < "2020"]
    expected = yardstick.simulate(iter(np.log1p(np.array(percent)[:, None] / 100)), 46)
    for name, values in expected.items():
        np.testing.assert_allclose(outcomes[name], values, rtol=1e-9)


def test_reproduce_shows_every_figure_and_the_open_ones_as_open(cli):
    figures = {
        row["id"]: row for row in cli("reproduce", 2019, "--paths", 400, "--json").json["figures"]
    }
    assert len(figures) == 7
    assert figures["return_requirement"]["value"] == pytest.approx(12.16, abs=0.005)
    assert figures["risk_needed"]["holds"] is True
    for name in ("budget_violation", "negative_surplus"):
        assert (figures[name]["kind"], figures[name]["holds"]) == ("open", False)


@pytest.mark.slow
def test_every_figure_that_is_not_open_holds_at_full_size():
    figures = fundsim.reproduce()
    assert [
        figure.id
        for figure in figures
        if not figure.holds and figure.kind not in ("open", "context")
    ] == []
