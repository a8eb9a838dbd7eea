"""Market values, and the test for leakage."""

import json
import math

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim import Account, Action, InputError
from fundsim.config import load_scenario
from fundsim.markets import GarchNig, TwoFactorGaussian
from fundsim.results.statistics import controlled
from fundsim.simulation.risk_neutral import without_premia
from fundsim.studies.market_values import INFLOWS, OUTFLOWS, value_plans
from tests.helpers import FLAGSHIP, PAPER, ROOT, plan, steps, within_noise

REFUSED = {
    "abp-2017-2024": "history",
    "dynamic-allocation-2007": "yield-linked",
    "gilt-crisis-2022": "daily-history",
    "gilt-crisis-2022-nominal": "daily-history",
}
BUILT_IN = sorted({file.stem for file in ROOT.glob("scenarios/*.toml")} - REFUSED.keys())
CERTAIN = {
    "market": {"model": "constant", "excess_return": 0.03},
    "curve": {"model": "flat", "rate": 0.03},
    "inflation": {"model": "constant", "rate": 0.02},
    "risk_manager.risk": {"rule": "constant-mix", "share": 0.5},
}


def valued(source, keys=None, *, paths=400, years=6, owner="future"):
    return value_plans([plan(source, keys, paths=paths, years=years)], owner, 1)[0]


@fundsim.register("market", "free-lunch")
class FreeLunch:
    """Claims to have no premium, and keeps one."""

    def without_premia(self):
        return self

    def log_returns(self, steps):
        for step in steps:
            yield 0.01 * step.years + 0.04 * math.sqrt(step.years) * step.normal("portfolio")


@fundsim.register("curve", "rich-bonds")
class RichBonds(TwoFactorGaussian):
    def without_premia(self):
        return self


@fundsim.register("agent", "donor")
class Donor(fundsim.Schedule):
    every: str = "year"
    cause: str = "gift"

    action = Action("giving", "donor")
    causes = {"sponsor": "sponsor"}

    def run(self, fund):
        for meeting in fund.meetings(self.action):
            yield meeting
            fund.post(Account.CASH, Account.SURPLUS, 1e9, self.cause)


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT_IN)
def test_no_built_in_scenario_leaks_beyond_its_named_sources(name):
    years = min(load_scenario(name).run.years, 3 if "collateral" in name else 25)
    assert valued(name, paths=2000, years=years).balances


@pytest.mark.slow
def test_the_flagships_leakage_is_known_to_half_a_percent_of_its_assets():
    values = fundsim.value(FLAGSHIP).values
    assert values["leakage"].se < 0.005 * values["opening_assets"].value


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"actuary.spread": 0.005},
        {"actuary.tax_on": "rate"},
        {"tax.on_hedge": False},
        {"tax.settlement": "annual", "payments": {"every": "quarter", "timing": "arrears"}},
        {"product": {"rule": "three-way"}},
        {"fund.insolvency": "stop", "fund.funding_ratio": 1.0},
        {"members.closes": "2025-01-01", "trading.cost": 0.01},
    ],
    ids=str,
)
def test_without_randomness_the_flows_balance_to_the_last_krone(keys):
    keys = CERTAIN | {"market_portfolio.volatility": 0} | keys
    found = valued(FLAGSHIP, keys)
    assert abs(found["unexplained_leakage"].value) < 1e-9 * found["opening_assets"].value


def test_the_spread_is_worth_its_carry_and_has_a_line_of_its_own():
    keys = CERTAIN | {"actuary.spread": 0.005, "tax.rate": 0}
    found = valued(FLAGSHIP, keys, years=1)
    reserve = found["opening_assets"].value / 1.21
    assert found["source: illiquidity spread"].value == pytest.approx(-0.005 * reserve, rel=0.15)
    assert found["source: taxed swap"].value == pytest.approx(0, abs=1e-9 * reserve)


@pytest.mark.parametrize(
    "keys",
    [
        {"market": {"model": "free-lunch"}},
        {"curve": {"model": "rich-bonds", "rates": {"1": 0.02}, "risk_premium": 0.1}},
        {"agents.donor": {}, **CERTAIN},
    ],
    ids=["market", "curve", "agent"],
)
@pytest.mark.slow
def test_a_planted_free_lunch_is_caught(keys):
    found = fundsim.value(FLAGSHIP, overrides=keys, paths=1000, years=6, workers=1)
    assert "do not add up" in found.findings[0]
    assert "comes from nowhere" in found.findings[0]


def test_a_sponsors_payments_are_no_leak():
    found = valued(FLAGSHIP, CERTAIN | {"agents.donor.cause": "sponsor"}, years=2)
    assert found["sponsor"].value == pytest.approx(1e9 / 1.03 + 1e9 / 1.03**2)
    assert found.balances


def test_net_benefits_add_up_to_what_the_others_lose():
    for owner in ("future", "members"):
        found = valued(FLAGSHIP, owner=owner)
        lost = ["tax", "costs", "leakage"] + ["closing_surplus"] * (owner == "future")
        surplus = found["opening_assets"].value * (1 - 1 / 1.21)
        expected = surplus - sum(found[line].value for line in lost)
        assert sum(each.mean() for each in found.net_benefits.values()) == pytest.approx(expected)


def test_the_command_gives_the_balance_sheet_and_says_who_owns_the_surplus(cli, tmp_path):
    arguments = FLAGSHIP, "fund-60-20-20", "--paths", 50, "--years", 3, "--surplus-owner", "members"
    document = json.loads(cli("value", *arguments, "--json", "--out", tmp_path / "v").out)
    values = {name: each["value"] for name, each in document["values"].items()}
    assert list(values) == [*INFLOWS, *OUTFLOWS, "leakage"]
    gap = sum(map(values.get, INFLOWS)) - sum(map(values.get, OUTFLOWS))
    assert values["leakage"] == pytest.approx(gap)
    assert any("belong to the members" in each for each in document["findings"])
    assert fundsim.load_analysis(tmp_path / "v").values["tax"].value == values["tax"]


@pytest.mark.parametrize(("name", "model"), REFUSED.items())
def test_a_model_without_a_form_free_of_premia_is_refused_by_name(name, model):
    with pytest.raises(InputError, match=f'"{model}" has no form without risk premia'):
        fundsim.value(name)


@pytest.mark.parametrize("premium", [0, 0.08])
def test_a_scenario_set_is_tested_before_it_is_used(tmp_path, premium):
    half = np.random.default_rng(1).normal(0, 0.1, (200, 3))
    pl.DataFrame(premium + np.vstack([half, -half])).write_csv(
        tmp_path / "set.csv", include_header=False
    )
    market = {"model": "scenario-set", "file": tmp_path / "set.csv", "period": "year"}
    keys = {"market": market | {"unit": "fraction", "holds": "excess-returns"}}
    keys["risk_manager"] = {"every": "year", "estimate": {"model": "stated", "volatility": 0.1}}
    if premium:
        with pytest.raises(InputError, match=r"is not risk-neutral: 1 in equity is worth 1\.08"):
            fundsim.value(PAPER, overrides=keys, years=3, workers=1)
    else:
        found = fundsim.value(PAPER, overrides=keys, years=3, workers=1)
        assert any("has passed a martingale test" in note for note in found.notes)


def test_rules_and_weights_keep_their_beliefs():
    real = plan("business-model-2023")
    neutral, lacking = without_premia(real)
    assert (lacking, neutral.agents, neutral.allocation) == ([], real.agents, real.allocation)
    assert (
        neutral.scenario.market.equity.excess_return
        == 0
        < real.scenario.market.equity.excess_return
    )


@pytest.mark.parametrize("ticks", [28, 7])
def test_garch_without_premia_is_a_martingale_even_when_it_is_wild(ticks):
    wild = GarchNig(omega=0.002, skew=-0.8, shape=0.5).without_premia()
    returns = list(wild.log_returns(steps(100_000, 6 * 28 // ticks, ticks)))
    assert within_noise(np.exp(np.sum(returns, axis=0)), 1.0)


def test_controls_remove_noise_and_leave_a_drift():
    shocks = np.random.default_rng(1).normal(size=(2, 1000))
    (found,) = controlled(np.array([0.3 + 5 * shocks[0] + 0.1 * shocks[1]]), shocks[:1])
    assert found.std() < 0.11
    assert within_noise(found, 0.3)


def test_a_curve_with_two_factors_fits_its_opening_and_twists():
    model = TwoFactorGaussian(rates={1: 0.02, 30: 0.03})
    opening, *_, last = curves = list(
        model.curves([*steps(40_000, 1, 0, first=0), *steps(40_000, 24)])
    )
    assert opening.zero_rate(30) == pytest.approx(0.03)
    cash = np.prod([1 + curve.cash_return(1 / 12) for curve in curves[:-1]], axis=0)
    assert within_noise(
        last.prices(np.array([18.0]))[0] / cash, opening.prices(np.array([20.0]))[0, 0]
    )
    assert np.corrcoef(last.zero_rate(0.25), last.zero_rate(30))[0, 1] < 0.6


@pytest.mark.slow
def test_the_checks_from_outside_hold():
    figures = fundsim.reproduce("valuation")
    assert [each.id for each in figures if each.kind == "independent" and not each.holds] == []
    assert {each.status for each in figures if each.kind == "context"} == {"no pass mark"}


SHORT_LIVES = {
    "members": {"entry_age": 55, "pension_age": 60, "maximum_age": 66, "entrants": 1000},
    "members.opening_pensions": {"55": 0, "60": 3000},
}
WOUND_UP = SHORT_LIVES | {"members.closes": "2025-01-01", "wind_up.members_below": 5000}


@pytest.mark.parametrize("ratio", [0.9, 1.2])
@pytest.mark.parametrize(
    ("heir", "words"), [("members", "the last members get"), ("sponsor", "the sponsor gets")]
)
def test_a_fund_that_is_wound_up_leaks_nothing_and_leaves_nothing(heir, words, ratio):
    keys = CERTAIN | WOUND_UP | {"wind_up.surplus_to": heir, "fund.funding_ratio": ratio}
    found = fundsim.value(FLAGSHIP, overrides=keys, paths=1, years=20, workers=1)
    rounding = 1e-7 * found.values["opening_assets"].value
    leakage = found.tables["leakage"].filter(line="Unexplained")[FLAGSHIP].item()
    assert leakage == pytest.approx(0, abs=rounding)
    assert found.values["closing_surplus"].value == pytest.approx(0, abs=rounding)
    paid_in = np.sign(1 - ratio) if heir == "sponsor" else 0
    assert np.sign(found.values["sponsor"].value) == paid_in
    said = " ".join(found.findings)
    assert f"the fund is wound up, and {words}" in said
    assert "Those who outlive the wind-up" in said
    assert "taken to belong" not in said


def test_the_years_that_a_valuation_asks_for_are_enough():
    def said(years):
        keys = CERTAIN | SHORT_LIVES
        found = fundsim.value(FLAGSHIP, overrides=keys, paths=1, years=years, workers=1)
        return " ".join(found.findings)

    assert "A run of 41 years would follow them" in said(6)
    assert "outlive the run" not in said(41)


def test_a_sponsor_that_has_failed_is_valued_at_nothing_at_a_wind_up():
    keys = CERTAIN | WOUND_UP | {"wind_up.surplus_to": "sponsor", "sponsor.default_chance": 1.0}
    found = fundsim.value(FLAGSHIP, overrides=keys, paths=2, years=20, workers=1)
    rounding = 1e-7 * found.values["opening_assets"].value
    leakage = found.tables["leakage"].filter(line="Unexplained")[FLAGSHIP].item()
    assert leakage == pytest.approx(0, abs=rounding)
    assert found.values["sponsor"].value == pytest.approx(0, abs=rounding)
    assert "the members take its place" in " ".join(found.findings)
