"""Comparisons, sweeps, the price of delay and searches."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from python_calamine import CalamineWorkbook

import fundsim
from fundsim import Estimate
from fundsim.results import METRICS
from fundsim.results.bootstrap import Bootstrap, _draws, spread_of
from fundsim.results.study import Interval
from tests.config.test_bad_input import assert_refused
from tests.helpers import BUSY, FLAGSHIP, PAPER, cells_of, history, run

SMALL = {"paths": 300, "years": 10, "workers": 1}
EVERY = {"risk_manager.every": ["month", "year"]}
FRACTION = "risk_manager.risk.fraction"


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_variant_against_itself_differs_by_exactly_zero(workers):
    study = fundsim.compare(FLAGSHIP, FLAGSHIP, overrides=BUSY, paths=60, years=3, workers=workers)
    assert [variant.name for variant in study.variants] == [FLAGSHIP, f"{FLAGSHIP} (2)"]
    assert study[1].differences == dict.fromkeys(
        METRICS.keys() - {"rate_spike_chance"}, Estimate(0.0, 0.0)
    )
    assert {(row["difference"], row["difference_se"]) for row in study[1].cohorts} == {(0, 0)}


def test_a_variant_has_the_figures_of_its_own_run():
    study = fundsim.sweep(PAPER, EVERY, **SMALL)
    alone = run(PAPER, {"risk_manager.every": "year", "run.metrics": "all"}, **SMALL).metrics
    assert study["risk_manager.every=year"].metrics == alone
    gap = alone["bonus_p95"].value - study[0].metrics["bonus_p95"].value
    assert study[1].differences["bonus_p95"].value == gap


def test_a_study_does_not_depend_on_the_workers():
    one, two = (fundsim.sweep(PAPER, EVERY, **SMALL | {"workers": n}) for n in (1, 2))
    assert one.summary() == two.summary()


def test_variants_share_their_members_only_where_they_have_the_same():
    others = {"members.pension_age": [67, 68], "mortality.level": [0.77, 0.6]}
    sizes = {"paths": 4, "years": 2, "workers": 1}
    study = fundsim.sweep(FLAGSHIP, others, **sizes)
    assert len({variant.opening_assets for variant in study.variants}) == 4
    for variant in study.variants:
        alone = fundsim.run(FLAGSHIP, overrides=variant.changes, **sizes)
        assert variant.metrics["real_pension_median"].value == pytest.approx(
            alone.metrics["real_pension_median"].value
        )


def test_all_variants_run_on_the_finest_step_that_any_needs():
    study = fundsim.sweep(PAPER, {"risk_manager.every": "month,week"}, **SMALL)
    weekly = run(PAPER, {"run.step": "week"}, **SMALL).metrics
    assert study.step == "week"
    assert study[0].metrics["bonus_mean"] == weekly["bonus_mean"]


def test_a_means_paired_error_is_the_textbooks_and_far_below_the_unpaired():
    sizes = {"paths": 4000, "years": 10}
    gap = fundsim.sweep(PAPER, EVERY, **sizes)[1].differences["bonus_mean"]
    one, other = (run(PAPER, {"risk_manager.every": every}, **sizes) for every in ("month", "year"))
    paired = (other.outcomes["bonus"] - one.outcomes["bonus"]).std() / np.sqrt(4000)
    assert gap.se == pytest.approx(paired, rel=0.1)
    assert gap.se < one.metrics["bonus_mean"].se / 3


@pytest.mark.parametrize("level", [0.05, 0.5, 0.95])
def test_replicates_are_the_quantiles_of_resampled_paths(level):
    values = np.maximum(np.random.default_rng(0).standard_normal(3000), -1.6).round(2)
    weights = np.repeat(_draws(1000), 3, axis=0).T
    slow = [np.quantile(values, level, weights=w, method="inverted_cdf") for w in weights]
    np.testing.assert_array_equal(Bootstrap(3000).quantiles(values, level), slow)


def test_a_row_has_the_same_replicates_alone_as_among_others():
    rows = np.random.default_rng(0).standard_normal((3, 2500))
    bootstrap = Bootstrap(2500)
    np.testing.assert_array_equal(bootstrap.means(rows), [bootstrap.means(row) for row in rows])
    alone = [bootstrap.quantiles(row, 0.05) for row in rows]
    np.testing.assert_array_equal(bootstrap.quantiles(rows, 0.05), alone)


@pytest.mark.slow
def test_95_percent_intervals_cover_95_percent_of_the_time():
    """Disjoint sets of paths are independent samples. All of them together stand for the truth."""
    sets, paths = 200, 4000
    one, other = (
        run(PAPER, keys, paths=sets * paths, years=10).outcomes.to_dict()
        for keys in ({}, {"risk_manager.every": "year"})
    )
    bootstrap = Bootstrap(paths)
    for name in ("bonus_mean", "bonus_median", "funding_ratio_p05", "funding_ratio_es"):
        metric = METRICS[name]

        def difference(rows, metric=metric):
            pair = [
                {metric.outcome: each[metric.outcome].to_numpy()[rows].copy()}
                for each in (one, other)
            ]
            return metric.estimate(pair[1]).value - metric.estimate(pair[0]).value, pair

        truth, covered = difference(slice(None))[0], 0
        for start in range(0, sets * paths, paths):
            value, (first, second) = difference(slice(start, start + paths))
            se = spread_of(
                metric.replicates(second, bootstrap) - metric.replicates(first, bootstrap)
            )
            interval = Interval.of(Estimate(value, se), paths)
            covered += interval.low <= truth <= interval.high
        assert 0.91 <= covered / sets <= 0.99, name


@pytest.mark.slow
def test_a_studys_intervals_cover_over_many_seeds():
    def study(paths, seed):
        return fundsim.sweep(PAPER, EVERY, paths=paths, years=20, seed=seed, workers=1)

    names = ("bonus_mean", "bonus_median", "bonus_p05", "negative_surplus_share", "drawdown_p95")
    truth = study(500_000, 0)[1].differences
    intervals = [[s.interval(1, n) for n in names] for s in (study(2000, k) for k in range(1, 301))]
    for name, column in zip(names, zip(*intervals, strict=True), strict=True):
        covered = np.mean([each.low <= truth[name].value <= each.high for each in column])
        assert 0.91 <= covered <= 0.99, name


def test_expected_shortfall_is_the_mean_of_the_tail():
    result = run(PAPER, paths=1000)
    worst = np.sort(result.outcomes["funding_ratio"])[:50]
    assert result.metrics["funding_ratio_es"].value == pytest.approx(1.157 - worst.mean())


def test_a_difference_within_noise_says_how_many_paths_would_settle_it():
    assert Interval.of(Estimate(1.0, 1.0), 1000).paths_to_settle == 7800  # 1000 · 2.8²
    assert Interval.of(Estimate(2.0, 1.0), 1000).within_noise is False


# The price of delay


def test_at_the_level_found_a_variant_has_the_baselines_risk_and_gives_up_its_price():
    sizes = {"paths": 5000, "years": 30}
    baseline, yearly = fundsim.sweep(PAPER, EVERY, price_of_delay=True, **sizes).variants
    keys = {"risk_manager.every": "year", "risk_manager.scale": yearly.price.risk_level.value}
    matched = {name: figure.value for name, figure in run(PAPER, keys, **sizes).metrics.items()}
    first = {name: figure.value for name, figure in baseline.metrics.items()}
    assert matched["negative_surplus_share"] == pytest.approx(
        first["negative_surplus_share"], rel=0.02
    )
    lost = 1e4 * (first["bonus_median"] - matched["bonus_median"])
    assert yearly.price.bonus_basis_points.value == pytest.approx(lost, abs=0.5)
    lost = 1 - matched["real_pension_median"] / first["real_pension_median"]
    assert yearly.price.pension_share.value == pytest.approx(lost, abs=0.002)
    assert baseline.price.bonus_basis_points == Estimate(0, 0)


def test_merely_taking_more_risk_has_no_price():
    vary = {"risk_manager.scale": [1, 1.3]}
    price = fundsim.sweep(PAPER, vary, price_of_delay=True, paths=5000, years=30)[1].price
    assert price.risk_level.value == pytest.approx(1, abs=0.003)
    assert price.bonus_basis_points.value == pytest.approx(0, abs=0.5)


def test_a_price_that_cannot_be_found_is_said_to_be_missing():
    safe = fundsim.sweep(PAPER, EVERY, price_of_delay=True, paths=50, years=1)
    assert safe[1].price is None
    assert "no risk to match" in safe.notes[0]
    vary = {"risk_manager.risk.floor": [0.025, 0.06]}
    stuck = fundsim.sweep(PAPER, vary, price_of_delay=True, risk_key=FRACTION, paths=1000, years=20)
    assert stuck[1].price is None
    assert "could not be given the baseline's risk" in stuck.notes[0]


# Searches


@pytest.mark.slow
def test_a_search_finds_the_growth_optimal_multiple_and_confirms_it_on_fresh_paths():
    """Unconstrained, the median surplus grows fastest at μ/σ² times the surplus (Kelly)."""
    keys = {
        "market": {"model": "lognormal", "excess_return": 0.04, "volatility": 0.15},
        "risk_manager.risk": {"rule": "surplus-multiple", "multiple": 1},
        "board.every": "never",
        "tax.settlement": "none",
    }
    study = fundsim.optimise(
        PAPER,
        {"risk_manager.risk.multiple": "0.5:4"},
        maximise="funding_ratio_median",
        subject_to="negative_surplus_share <= 100%",
        overrides=keys,
        paths=20_000,
        years=20,
    )
    (multiple,) = study.optimum.best.values()
    assert multiple == pytest.approx(np.log(1.04) / 0.15**2, abs=0.15)
    fresh = run(PAPER, keys | study.optimum.best, paths=20_000, years=20, seed=study.seed)
    assert study.seed != study.optimum.search_seed
    assert study[1].metrics["funding_ratio_median"] == fresh.metrics["funding_ratio_median"]


@pytest.mark.slow
def test_a_search_stops_at_its_constraint():
    vary = {FRACTION: "0.1:0.5", "risk_manager.every": ["year", "month"]}
    limit = "budget_violation_share<=0.03"
    study = fundsim.optimise(PAPER, vary, subject_to=limit, paths=3000, years=20, trials=30)
    risk = study[1].metrics["budget_violation_share"]
    assert study.optimum.best["risk_manager.every"] == "month"
    assert risk.value == pytest.approx(0.03, abs=5 * risk.se)
    assert len(study.tables["trials"]) <= 30


def test_by_default_the_fund_as_it_stands_is_feasible():
    study = fundsim.optimise(PAPER, {FRACTION: [0.1, 0.3, 0.4]}, paths=500, years=10)
    assert study.optimum.best == {FRACTION: 0.4}
    assert study.optimum.constraints[0]["outcome"] == "holds"


def test_a_search_says_when_nothing_is_feasible(cli):
    search = ("--vary", f"{FRACTION}=0.2:0.5", "--subject-to", "bonus_p05>=0.2", "--trials", 6)
    outcome = cli("optimise", PAPER, *search, "--paths", 100, "--years", 3, "--out", "s")
    assert "Nothing is feasible" in outcome.out
    assert fundsim.load_study("s").optimum.best is None


# Commands and files


def test_sweep_prints_json_with_differences_in_the_shape_of_metrics(cli):
    lags = "risk_manager.lag=0 months,1 month,3 months"
    variants = cli("sweep", PAPER, "--vary", lags, "--paths", 2000, "--json").json["variants"]
    shares = [variant["metrics"]["negative_surplus_share"]["value"] for variant in variants]
    assert shares == sorted(set(shares))
    assert variants[0]["differences"]["bonus_p05"] == {"value": 0, "se": 0}
    assert variants[2]["intervals"]["negative_surplus_share"]["low"] > 0


def test_values_may_hold_commas(cli):
    days = 'board.on=["June", "December"],March'
    variants = cli("sweep", PAPER, "--vary", days, "--paths", 9, "--years", 2, "--json").json[
        "variants"
    ]
    assert [variant["metrics"]["board_meetings"]["value"] for variant in variants] == [2, 1]


def test_compare_pairs_scenarios_that_ask_for_other_paths(cli):
    Path("b.toml").write_text(f'extends = "{PAPER}"\nrun.seed = 5')
    document = cli("compare", PAPER, "b.toml", "--paths", 300, "--years", 2, "--json").json
    assert document["variants"][1]["differences"]["bonus_mean"]["value"] == 0
    assert "paths and seed of" in document["notes"][0]


def test_the_built_in_study_explains_november(cli):
    study = fundsim.compare("governance-timing", paths=1000, years=20, price_of_delay=False)
    after, before = (
        study[name].metrics["negative_surplus_share"].value
        for name in ("yearly, after the bonus", "yearly, in November")
    )
    assert study[0].metrics["negative_surplus_share"].value < after < before


def test_a_saved_study_opens_whole_and_its_text_is_no_formula(cli):
    vary = {"name": ["=1+1", "{=A1}"], FRACTION: [0.4, 1]}
    study = fundsim.sweep(PAPER, vary, price_of_delay=True, out="s", paths=500, years=20)
    assert fundsim.load_study("s").summary() == study.summary()
    assert pl.read_csv("s/metrics.csv")["name"][0] == "'=1+1"
    workbook = CalamineWorkbook.from_path("s/study.xlsx")
    header, *rows = cells_of("s/study.xlsx", "metrics")
    assert workbook.sheet_names == [
        "metrics",
        "opening",
        "years",
        "chances_below",
        "price_of_delay",
    ]
    assert [row[1] for row in rows] == study.table["name"].to_list()
    assert [row[header.index("value")] for row in rows] == pytest.approx(
        study.table["value"].to_list()
    )

    page = Path("s/report.html").read_bytes()
    assert "The price of delay" in cli("report", "s").out
    assert Path("s/report.html").read_bytes() == page
    assert_refused(cli("sweep", PAPER, "--vary", "board.lag=none", "--out", "s"), "--overwrite")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sweep", PAPER], ["--vary"]),
        (["sweep", PAPER, "--vary", "risk_manager.evry=month,year"], ['"every"?']),
        (["sweep", PAPER, "--vary", "board.every=year,0 days"], ['"0 days"']),
        (["sweep", PAPER, "--vary", "board.every=year,once"], ['"once"', "dates"]),
        (["sweep", PAPER, "--vary", "board.lag=none,900 years"], ["900 years", "longest"]),
        (["sweep", PAPER, "--vary", "board.every=year,,month"], ["empty value"]),
        (["sweep", PAPER, "--vary", "run.step=day,month"], ["cannot vary"]),
        (["sweep", PAPER, *["--vary", "board.lag=none"] * 2], ["twice"]),
        (
            [
                "sweep",
                PAPER,
                *(f"--vary=run.{key}={','.join('123456789' * 3)}" for key in ("seed", "years")),
            ],
            ["27 × 27 = 729", "400"],
        ),
        (["sweep", "old.toml", "--vary", "board.every=year,week"], ["one return a month"]),
        (["compare", "old.toml", "weekly.toml"], ['"weekly" needs a step of a week']),
        (["compare", PAPER], ["2 to 400"]),
        (["compare", PAPER, PAPER, "--risk-key", "board.every"], ["must be a number"]),
        (["compare", PAPER, PAPER, "--metric", "turnovr"], ['"turnover"?']),
        (["optimise", PAPER, "--vary", f"{FRACTION}=0.6:0.2"], ["low to high"]),
        (["optimise", PAPER, "--vary", f"{FRACTION}=0.2:60"], [FRACTION, "from 0 to 2"]),
        (["optimise", PAPER, "--vary", f"{FRACTION}=0:1", "--maximise", "bonus"], ["no metric"]),
        (
            ["optimise", PAPER, "--vary", f"{FRACTION}=0:1", "--maximise", "first_pension_p05"],
            ["cohorts"],
        ),
        (["optimise", PAPER, "--vary", f"{FRACTION}=0:1", "--subject-to", "floor_share<5"], ["5%"]),
        (["run", PAPER, "--set", "triggers.t.when.rule=funding-ratio"], ["triggers.t.when.below"]),
        (["run", PAPER, "--set", "board.measures.when.rule=budget"], ["would do nothing"]),
    ],
)
def test_a_bad_study_is_refused_before_the_first_variant_runs(cli, arguments, words):
    history(Path(), [0.01, -0.01] * 90)
    market = 'market = { model = "history", file = "returns.csv", unit = "fraction" }'
    base = f'extends = "{PAPER}"\nrun = {{ start = 2012-01-01, years = 2 }}\n'
    Path("old.toml").write_text(base + market)
    Path("weekly.toml").write_text(base + 'board.every = "week"')
    assert_refused(cli(*arguments), *words)
