"""A search over weights keeps their sum and bounds, and finds frontiers that are known."""

import functools
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import minimize

import fundsim
from fundsim import InputError
from fundsim.reports.study_panels import _setting
from fundsim.reports.words import in_words
from fundsim.results import Estimate
from fundsim.simulation.progress import Meter
from fundsim.studies.frontier import area_added, unbeaten
from fundsim.studies.mix_search import MixSearch
from fundsim.studies.mixes import Mixes
from fundsim.studies.trials import Constraint
from fundsim.studies.variants import Candidate

WEIGHTS = "portfolio.weights"
ALL = {WEIGHTS: "0:1"}
SMALL = {"paths": 100, "years": 2, "workers": 1}
SEVEN = ("equity", "commodities", "premia", "credit", "bonds", "bonds_5", "bonds_20")


def fund(**weights):
    """A fully invested fund. Commodities are riskless, and premia lose 5% a year for sure."""
    return {
        "fund": {"funding_ratio": 1.3},
        "liabilities": {"model": "index", "reserve": 100},
        "market": {
            "model": "multi-factor",
            "equity": {"excess_return": 0.1},
            "commodities": {"excess_return": 0, "volatility": 0},
            "premia": {"excess_return": -0.05, "volatility": 0},
        },
        "portfolio": {"rule": "mix", "weights": weights},
        "board": {"every": "never"},
        "risk_manager": {
            "risk": {"rule": "constant-mix", "share": 1},
            "hedge": {"rule": "none"},
            "estimate": {"model": "stated", "volatility": 0.1},
        },
    }


TWO = fund(equity=0.6, commodities=0.4)
THREE = fund(equity=0.5, commodities=0.3, premia=0.2)
GOAL = {"maximise": "funding_ratio_median", "subject_to": "drawdown_p95<=12%"}


def search(source, vary=ALL, **keys):
    return fundsim.optimise(source, vary, **GOAL | SMALL | keys)


@functools.cache
def of_three():
    return search(THREE, trials=40)


def on_frontier(study):
    return [study.optimum.trials[row] for row in study.optimum.frontier.trials]


def test_every_mix_of_a_riskless_and_a_risky_asset_is_on_the_frontier():
    study = search(TWO, trials=16)
    shares = [trial[WEIGHTS]["equity"] for trial in on_frontier(study)]
    assert shares == sorted(trial[WEIGHTS]["equity"] for trial in study.optimum.trials)
    assert (shares[0], shares[-1]) == (0, 1)
    assert np.diff(shares).max() < 0.2


@pytest.mark.slow
def test_a_dominated_asset_gets_no_weight():
    study = of_three()
    assert study.optimum.best[WEIGHTS]["premia"] == 0
    assert np.mean([trial[WEIGHTS]["premia"] for trial in on_frontier(study)]) < 0.01
    assert THREE["portfolio"]["weights"] in [trial[WEIGHTS] for trial in study.optimum.trials]


@pytest.mark.slow
def test_the_fund_as_it_stands_has_the_figures_of_a_run_on_the_searchs_paths():
    own = fundsim.run(THREE, **SMALL).metrics["funding_ratio_median"].value
    assert of_three().optimum.frontier.as_it_stands["funding_ratio_median"] == pytest.approx(own)


def test_a_floor_makes_more_of_its_metric_safer():
    study = search(TWO, subject_to="funding_ratio_p05>=1.2", trials=8)
    bad_cases = [trial["funding_ratio_p05"] for trial in on_frontier(study)]
    assert bad_cases[0] == max(trial["funding_ratio_p05"] for trial in study.optimum.trials)
    assert bad_cases == sorted(bad_cases, reverse=True)


@pytest.mark.slow
def test_the_sum_and_bounds_hold_in_every_trial_beside_other_keys():
    vary = {
        WEIGHTS: "0.05:0.7",
        f"{WEIGHTS}.premia": "0.0333:0.1",
        f"{WEIGHTS}.credit": 0.12345,
        "risk_manager.risk.share": "0.5:1",
        "risk_manager.every": "month,year",
    }
    study = search(fund(equity=0.4, commodities=0.3, premia=0.2, credit=0.1), vary, trials=30)
    trials = study.optimum.trials
    assert len(trials) == 30
    assert {trial["risk_manager.every"] for trial in trials} == {"month", "year"}
    for trial in trials:
        mix = trial[WEIGHTS]
        assert sum(mix.values()) == pytest.approx(1, abs=1e-12)
        assert 0.05 <= min(mix["equity"], mix["commodities"]) <= max(mix.values()) <= 0.7
        assert 0.0333 <= mix["premia"] <= 0.1
        assert mix["credit"] == 0.12345
        assert 0.5 <= trial["risk_manager.risk.share"] <= 1
    assert "The fund's own mix is outside the bounds, so it is not among the trials." in study.notes
    assert _setting("risk_manager.risk.share") in fundsim.charts(study)


MEANS = np.array([0.07, 0.04, 0.05, 0.03, 0.02, 0.01, 0.025])
VOLATILITIES = np.array([0.18, 0.25, 0.12, 0.07, 0.05, 0.02, 0.12])
COVARIANCE = np.outer(VOLATILITIES, VOLATILITIES) * (0.25 + 0.75 * np.eye(7))


def volatility(weights):
    return np.sqrt(weights @ COVARIANCE @ weights)


class Markowitz:
    """Stands in for the simulation, with a mix's exact mean and volatility."""

    meter = Meter()

    def run(self, plans, metrics):
        mixes = [np.array([*plan.scenario.portfolio.weights.values()]) for plan in plans]
        figures = [{"bonus_mean": MEANS @ mix, "drawdown_p95": volatility(mix)} for mix in mixes]
        return [
            SimpleNamespace(metrics={name: Estimate(each[name], 0.0) for name in metrics})
            for each in figures
        ]


def best_mean(risk):
    limits = [
        {"type": "eq", "fun": lambda mix: mix.sum() - 1},
        {"type": "ineq", "fun": lambda mix: risk - volatility(mix)},
    ]
    start = np.full(7, 1 / 7)
    found = minimize(lambda mix: -100 * MEANS @ mix, start, bounds=[(0, 1)] * 7, constraints=limits)
    return MEANS @ found.x


@pytest.mark.slow
def test_seven_classes_give_markowitzs_frontier_along_its_length():
    base = fundsim.scenario(fund(**dict.fromkeys(SEVEN, 0) | {"equity": 1}), years=1)
    limit = Constraint("drawdown_p95", "<=", 0.08)
    mixes = MixSearch(base, ALL, "bonus_mean", 1, [limit], None)
    best = mixes.run(Markowitz())
    assert len(mixes.table()) == 150
    assert best.metrics["bonus_mean"].value == pytest.approx(best_mean(0.08), abs=1e-4)
    frontier = [mixes.table()[row] for row in mixes.frontier().trials]
    risks, means = np.array([[each["drawdown_p95"], each["bonus_mean"]] for each in frontier]).T
    gaps = [best_mean(r) - np.interp(r, risks, means) for r in np.linspace(0.025, 0.175, 11)]
    assert np.abs(gaps).mean() < 3e-4
    assert np.abs(gaps).max() < 15e-4  # at the safe end, where the frontier is steep
    assert np.diff(risks).max() < 0.01


def test_the_scan_reaches_every_corner_and_leaves_no_two_mixes_close():
    base = fundsim.scenario(fund(**dict.fromkeys(SEVEN, 1 / 7)), years=1)
    mixes = MixSearch(base, ALL, "bonus_mean", 1, [], None)
    scan = np.array([[*each.changes[WEIGHTS].values()] for each in mixes._scan])
    assert scan.max(axis=0).tolist() == [1] * 7
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(scan[1:], 2)) > 0.3


def test_ties_and_areas_on_a_frontier():
    scores = np.array([[0, 2], [1, 1], [1, 0], [2, 0], [0.5, 1], [2, 0]])
    assert unbeaten(scores) == [3, 1, 0]
    hoped = np.array([[0.5, 0.5], [1.5, 0.5], [2, 2]])
    assert area_added(scores, hoped).tolist() == [0, 0.25, 3]


def test_a_class_may_have_capitals_spaces_and_dots():
    base = fundsim.scenario(fund(**{"U.S. Large Cap": 0.5, "10-year Gilts": 0.5}))
    mixes = Mixes.asked(base, ALL | {f"{WEIGHTS}.U.S. Large Cap": "0.6"})
    weights = mixes.rounded(mixes.nearest(np.zeros((1, 2)))[0])
    assert Candidate.of(base, {WEIGHTS: weights}).scenario.portfolio.weights == weights
    assert in_words({WEIGHTS: weights}) == "a mix of 60% U.S. Large Cap and 40% 10-year Gilts"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({WEIGHTS: {"bonds": 0.4, "equity": 0.6}}, "a mix of 60% equity and 40% bonds"),
        ({WEIGHTS: {"bonds": 0, "equity": 1}}, "a portfolio of 100% equity"),
        ({f"{WEIGHTS}.equity": 0.6}, "a weight of 60% in equity"),
    ],
)
def test_only_a_whole_table_of_weights_is_called_a_mix(changes, words):
    assert in_words(changes) == words


@pytest.mark.parametrize(
    ("source", "vary", "message"),
    [
        (THREE, {WEIGHTS: "0:0.3"}, r"the most .* 0.3 for premia, which makes 0.9"),
        (THREE, {WEIGHTS: "0.2:1", f"{WEIGHTS}.equity": "0.7"}, "the least .* 0.7 for equity"),
        (THREE, ALL | {f"{WEIGHTS}.equty": "0:1"}, 'has no "equty". Did you mean "equity"'),
        (THREE, ALL | {f"{WEIGHTS}.equity": "0.1,0.2"}, "equity: .* a range .* or one number"),
        (THREE | {"portfolio": {"rule": "60-40"}}, ALL, '"60-40" portfolio .* states none'),
        ("risk-budget-2019", ALL, r"has no \[portfolio\]"),
    ],
)
def test_a_search_that_cannot_be_made_says_why(source, vary, message):
    with pytest.raises(InputError, match=message):
        search(source, vary)


def test_bounds_that_leave_one_mix_make_one_trial():
    study = search(TWO, {WEIGHTS: "0:0.5"})
    assert [each[WEIGHTS] for each in study.optimum.trials] == [{"equity": 0.5, "commodities": 0.5}]
    assert "The frontier" in fundsim.charts(study)


def test_a_single_weight_still_moves_alone_and_gets_a_note():
    study = search(TWO, {f"{WEIGHTS}.equity": "0.1:0.2"}, trials=6, subject_to="drawdown_p95<=50%")
    assert study.optimum.best == {f"{WEIGHTS}.equity": 0.2}
    assert study.optimum.frontier is None
    assert (
        "The best weights sum to 60%, so the rest is in cash. To hold the sum at one, vary "
        "portfolio.weights=0:1 as well."
    ) in study.notes


def test_a_figure_that_no_mix_moves_gets_a_note_and_the_safest_mix_wins():
    study = search(TWO, maximise=None, trials=6)
    assert study.optimum.objective == "bonus_median"
    assert study.optimum.best[WEIGHTS]["equity"] == 0
    assert any(note.startswith("Every trial has the same bonus_median") for note in study.notes)


@pytest.mark.slow
def test_only_a_search_over_weights_defaults_to_the_real_pension_of_a_contract():
    keys = {"market.model": "multi-factor", "portfolio": TWO["portfolio"]}
    keys["risk_manager.estimate"] = TWO["risk_manager"]["estimate"]
    options = SMALL | {"paths": 10, "overrides": keys, "trials": 6}
    mixed = fundsim.optimise("collective-dc", ALL, **options).optimum
    single = fundsim.optimise("collective-dc", {f"{WEIGHTS}.equity": "0:1"}, **options).optimum
    assert (mixed.objective, single.objective) == ("real_pension_median", "bonus_median")


def test_a_saved_frontier_opens_and_is_shown(tmp_path):
    study = of_three()
    fundsim.save(study, tmp_path / "saved")
    assert fundsim.load_study(tmp_path / "saved").optimum == study.optimum
    assert study.tables["trials"]["on_frontier"].sum() == len(on_frontier(study))
    traces = {trace.name: trace for trace in fundsim.charts(study)["The frontier"].data}
    assert {"Frontier", "As it stands", "Best found"} <= set(traces)
    assert traces["As it stands"].text[0].startswith("50.0% equity<br>30.0% commodities")
    page = (tmp_path / "saved/report.html").read_text("utf-8")
    assert "Mixes along the frontier" in page
    assert "which flatter it" in page
