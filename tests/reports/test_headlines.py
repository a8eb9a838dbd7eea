"""What a board reads says what it assumes, whom it concerns, and how sure it is."""

import math
import re
from html import unescape
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy.stats import norm

import fundsim
from fundsim import Account
from fundsim.reports.findings import quoted_birth_years
from fundsim.results.study import Price
from fundsim.simulation.portfolio_returns import portfolio_returns
from fundsim.simulation.probes import Flows
from tests.helpers import (
    ALL_CASH,
    FACTORS,
    FLAGSHIP,
    PAPER,
    ROOT,
    THREE_WAY,
    after_every_event,
    on_returns,
    plan,
    run,
)

SMALL = ("--paths", 40, "--years", 2, "--workers", 1)
LOGNORMAL = {
    "market": {"model": "lognormal", "excess_return": 0.03, "volatility": 0.1},
    "risk_manager.risk": {"rule": "surplus-multiple", "multiple": 3.0},
}
RESTS_ON = (
    "3.0% a year above cash, with a volatility of 10.0%, which is a Sharpe ratio of 0.30. At the "
    "opening, the fund holds 3.0 times its surplus in it."
)


def flat(text):
    return " ".join(unescape(text).split())


def compare(*keys, source=FLAGSHIP, plugins=(), **options):
    scenarios = [fundsim.scenario(source, overrides=each, plugins=plugins) for each in keys]
    return fundsim.compare(*scenarios, workers=1, **options)


@pytest.mark.parametrize(
    "command",
    [
        ["run"],
        ["sweep", "--vary", "board.every=year,quarter"],
        ["optimise", "--vary", "board.bonus.threshold=1.2,1.3", "--subject-to", "cut_chance<=1"],
        ["stress", "--shock", "rates=1%"],
        ["decompose"],
        ["surplus"],
        ["statement", "--born", 1959],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.slow
def test_every_headline_says_what_it_rests_on(cli, command):
    Path("fund.toml").write_text(
        f'extends = "{FLAGSHIP}"\n'
        'market = { model = "lognormal", excess_return = 0.03, volatility = 0.1 }\n'
        'risk_manager.risk = { rule = "surplus-multiple", multiple = 3.0 }\n'
    )
    is_saved = command[0] != "statement"
    outcome = cli(command[0], "fund.toml", *command[1:], *SMALL, *["--out", "r"] * is_saved)
    assert RESTS_ON in flat(outcome.out)
    if is_saved:
        assert RESTS_ON in flat(Path("r/report.html").read_text("utf-8"))
        assert RESTS_ON in flat(cli("report", "r").out)
        assert RESTS_ON in flat(fundsim.simulation.loading.load_any("r")._repr_html_())


def test_a_result_that_was_saved_without_its_assumptions_says_so(cli):
    shown = cli("report", ROOT / "tests/format-1/result", "--out", "old.html").out
    assert "did not save this in words" in flat(shown)


def test_a_variant_that_assumes_another_market_says_so():
    study = compare(LOGNORMAL, LOGNORMAL | {"market.excess_return": 0.01}, paths=20, years=1)
    assert RESTS_ON in study.assumptions[0]
    assert "Sharpe ratio of 0.10" in study.assumptions[1]


def test_a_sampled_portfolio_has_the_moments_and_the_tail_of_its_closed_form():
    found = portfolio_returns(plan(FLAGSHIP, LOGNORMAL, years=10))
    assert found.mean == pytest.approx(0.03, abs=4 * 0.1 / 200)  # 40,000 years of 10% each
    assert found.volatility == pytest.approx(0.1, rel=0.01)
    tail = 1.03 * math.exp(-(0.1**2) / 2 + 0.1 * norm.ppf(1 / 200)) - 1
    assert found.one_in_200 == pytest.approx(tail, abs=0.008)
    assert found.rate_sensitivity == pytest.approx(-0.2 * 0.1 / 0.007, rel=0.04)


def test_the_papers_own_sharpe_ratios_are_stated():
    assert "Sharpe ratio of 0.35" in run(FACTORS).assumptions[0]
    stated = fundsim.scenario(FLAGSHIP).market.excess_return
    assert stated == pytest.approx(portfolio_returns(plan(FLAGSHIP)).mean, abs=4 * 0.041 / 200)


def test_a_history_states_what_it_earned(tmp_path):
    (said,) = run(PAPER, on_returns(tmp_path, [0.02, -0.01] * 12), years=2).assumptions
    assert f"On this path, the portfolio earns on average {1.005**12 - 1:.1%} a year" in said
    assert f"volatility of {0.015 * 12**0.5:.1%}" in said


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "counts market risk only, and takes tax losses to be an asset without limit."),
        ({"tax.settlement": "annual"}, "counts market risk only."),
        ({"members.deaths": "random"}, "counts market and longevity risk only"),
        (ALL_CASH, "the fund holds none of it."),
        ({"fund.funding_ratio": 0.9}, "opens without a surplus"),
        ({"product": {"rule": "three-way"}}, "what they gain by it is a payment for risk"),
    ],
)
def test_the_assumptions_follow_the_scenario(keys, words):
    assert words in run(FLAGSHIP, keys, paths=3, years=1).assumptions[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"portfolio": {"rule": "60-40"}}, "has a volatility of 4.1% a year. Shares have about"),
        ({"actuary.spread": 0.005}, "without any risk or cost"),
    ],
)
def test_a_key_that_is_not_what_it_seems_gets_a_note(keys, words):
    keys |= {"risk_manager.estimate": {"model": "stated", "volatility": 0.04}}
    assert words in " ".join(plan(FLAGSHIP, keys, years=1).notes)


def test_plus_or_minus_is_a_95_percent_margin_and_json_keeps_the_standard_error(cli):
    job = ("run", PAPER, "--paths", 200, "--years", 10, "--workers", 1)
    se = cli(*job, "--json").json["metrics"]["real_pension_median"]["se"]
    margin = f"± {1.96 * se:.1%}"
    (line,) = re.findall("Purchasing power.*median.*", cli(*job, "--out", "r").out)
    assert line.rstrip().endswith(margin)
    for page in (Path("r/report.html").read_text("utf-8"), repr(fundsim.load("r"))):
        assert margin in page
        assert "tandard error" not in page.partition("<script")[0]


def test_an_analysis_shows_margins_too():
    found = fundsim.stress(FLAGSHIP, "portfolio=-10%", paths=50, years=1, workers=1)
    se = found.tables["shocks"]["funding_ratio_se"][1]
    assert found.cells(found.exhibits[0])[1][1][1].endswith(f"± {1.96 * se:.1%}")


# Comparisons


def test_cuts_are_counted_even_if_later_bonuses_make_up_for_them():
    @fundsim.register("bonus", "cut-and-restore")
    class CutAndRestore:
        def decide(self, fund):
            return -0.1 if fund.date.year < 2027 else 0.2

    study = compare({}, {"board.bonus": {"rule": "cut-and-restore"}}, paths=10, years=4)
    assert [each.metrics["cut_chance"].value for each in study.variants] == [0, 1]
    assert study[1].metrics["cuts_p95"].value == pytest.approx(1 - 0.9**2)
    assert re.search(r"Chance that pensions are ever cut.*\n.* 0.0%.*\n.* 100.0%", repr(study))


def test_a_comparison_shows_the_closing_surplus_and_who_bears_the_risk(cli):
    shown = flat(cli("compare", FLAGSHIP, THREE_WAY, *SMALL).out)
    assert "Members bear more market risk" in shown
    assert "Surplus at the end" in shown
    assert "No variant ever cuts guaranteed pensions." in shown
    result = run(PAPER, {"inflation.rate": 0.02}, years=3)
    np.testing.assert_allclose(
        result.outcomes["real_surplus"], result.outcomes["surplus"] / 1.02**3
    )


def test_a_bonus_that_some_rights_do_not_get_says_so():
    linked = {"product": {"rule": "inflation-linked"}}
    study = compare({}, linked, plugins=[ROOT / "examples/inflation_linked.py"], paths=30, years=5)
    assert "That bonus leaves out the rights that get none" in repr(study)
    assert "say nothing about its buyers" in study.assumptions[1]
    assert "opening rights" in fundsim.results.METRICS["real_pension_median"].label


@pytest.mark.slow
def test_sentences_about_cohorts_quote_the_same_birth_years_on_any_seed():
    assert quoted_birth_years(range(1958, 2008)) == [1960, 1980, 2000]
    assert quoted_birth_years(range(1958, 1963)) == [1958, 1960, 1962]
    for seed in (1, 2):
        study = compare({}, {"product.guarantee_share": 0.7}, paths=30, years=25, seed=seed)
        sentence = re.search(r"The median first pension.*?\d{4}\.", repr(study))[0]
        assert re.findall(r"% ± [\d.]+% for (?:those born in )?(\d+)", sentence) == [
            "1960",
            "1970",
            "1980",
        ]


@pytest.mark.slow
def test_the_price_of_delay_names_its_measure_and_shows_the_bad_case(cli):
    job = ("--vary", "risk_manager.risk.floor=0.025,0.01", "--paths", 4000, "--workers", 1)
    shown = flat(cli("sweep", PAPER, *job, "--price-of-delay", "--out", "r").out)
    price = fundsim.load_study("r")[1].price
    assert price.bonus_basis_points.value < 0 < price.bad_case_basis_points.value
    assert "equally safe, so that the share of months with a deficit is" in shown
    assert re.search(r"gains [\d.]+ ± [\d.]+ basis points of bonus a year", shown)
    assert "Bad-case bonus given up" in Path("r/report.html").read_text("utf-8")


def test_a_price_says_so_when_the_bonus_and_the_pension_move_apart():
    study = compare({}, {"board.every": "quarter"}, source=PAPER, paths=20, years=2)
    figures = (fundsim.Estimate(value, 0.01) for value in (1.0, 11.0, -0.22))
    priced = attrs.evolve(study[1], price=Price(*figures, frontier=[]))
    pricing = {"risk_metric": "negative_surplus_share", "pension_metric": "first_pension_median"}
    pricing["risk_key"] = "risk_manager.scale"
    said = repr(attrs.evolve(study, variants=[study[0], priced], pricing=pricing))
    assert "costs 11.00 ± 0.02 basis points of bonus a year, but gains 22.0% ± 2.0% of the" in said


def test_moneys_worth_and_the_average_bonus_say_what_they_are(tmp_path):
    page = flat(fundsim.report(run(FLAGSHIP), tmp_path / "a.html").read_text("utf-8"))
    assert "so it is no market value" in page
    assert "Average yearly bonus, median" in page
    assert "The rise in each single year" in page


# Stress tests and decompositions


def on_the_day(shock, keys):
    found = fundsim.stress(FLAGSHIP, shock, overrides=keys, paths=20, years=1, workers=1)
    return found.tables["shocks"]["change_in_surplus"][1], found


def test_a_one_return_portfolio_moves_with_rates_as_its_correlation_implies():
    loss, found = on_the_day("rates=2.5%", LOGNORMAL)
    stated, _ = on_the_day({"portfolio": 0.025 * -0.2 * 0.1 / 0.007}, LOGNORMAL)
    assert loss == pytest.approx(stated, rel=0.04)
    assert "correlation with rates implies that it loses" in found.notes[-1]
    assert "the surplus falls by" in found.findings[0]
    # A shock that gives the portfolio's return gives all of it.
    both, alone = (on_the_day(f"portfolio=-5%{more}", LOGNORMAL)[0] for more in (",rates=1%", ""))
    assert both == pytest.approx(alone)


def test_without_a_correlation_it_stays_put_and_the_output_says_so():
    loss, found = on_the_day("rates=2.5%", {"correlations.portfolio_rates": 0})
    assert loss == pytest.approx(0, abs=1)
    assert "not correlated with rates" in found.notes[-1]


@pytest.mark.slow
def test_the_standard_set_has_the_models_own_tail_and_a_year_like_2022():
    table = fundsim.stress(FLAGSHIP, paths=20, years=2, workers=1).tables["shocks"]
    words = dict(table.select("shock", "shock_in_words").rows())
    assert words["portfolio -11%"] == "One year in 200: portfolio 11% lower"
    assert words["longevity +20%"] == "Mortality 20% lower"
    assert words["tax +5%"] == "Tax 5 points higher"
    assert words["portfolio -5%, rates +2.5%, inflation +8%"].startswith("A year like 2022")


def test_a_fully_hedged_fund_is_decomposed_as_fully_hedged():
    found = fundsim.decompose(FLAGSHIP, paths=2000, workers=1)
    assert "acts as if 100% of its liabilities were hedged" in " ".join(found.findings)


def test_the_taxed_swap_leaks_half_the_tax_rate_times_the_variance():
    """A price to the power 1 − τ is no traded asset's. The untaxed swap takes out the noise."""

    def first_months_return(tax):
        keys = ALL_CASH | {
            "liabilities": {"model": "cash-flows", "amounts": [0] * 20 + [1e9]},
            "payments.every": "year",
            "tax.rate": tax,
        }
        for block, action in after_every_event(plan(FLAGSHIP, keys, years=1), 20_000):
            if action.name == "market":
                flows, notional = block.watch(Flows(block)), block.books[Account.FIXED_LEG].copy()
            elif action.name == "valuation":
                return flows.surplus["hedge"] / notional
        raise AssertionError("there was no valuation")

    bond_volatility = 0.007 * -math.expm1(-0.05 * 20) / 0.05
    leak = 12 * np.mean(first_months_return(0.0) - first_months_return(0.153))
    assert leak == pytest.approx(0.153 * bond_volatility**2 / 2, rel=0.04)
