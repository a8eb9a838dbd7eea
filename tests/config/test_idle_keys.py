"""A key that is accepted has an effect, or gets a note."""

import pytest

import fundsim
from fundsim.config import built_in_scenarios
from tests.helpers import FLAGSHIP, LIABILITIES, PAPER, plan, run

PROFILE = {"liabilities": LIABILITIES["profile"], "sponsor.target": 1.3}
NEVER = {"board.every": "never", "risk_manager.every": "never"}
OPENING = {"quotes": "zero", "compounding": "yearly", "rates": {"1": 0.02, "30": 0.03}}
BY_SEX = {"members.women.contribution": 1000, "members.men.contribution": 2000}


@pytest.mark.parametrize(
    ("source", "fund", "key", "value"),
    [
        (PAPER, PROFILE, "sponsor.holiday_above", 1.0),
        (PAPER, PROFILE, "sponsor.pays_for_accrual", False),
        (PAPER, {}, "payments.every", "quarter"),
        (PAPER, {}, "actuary.tax_on", "rate"),
        (PAPER, {}, "correlations.portfolio_rates", 0.3),
        (PAPER, {}, "board.extraordinary_bonus", True),
        (PAPER, {}, "board.notice", "1 month"),
        (PAPER, {}, "risk_manager.on", "June"),
        (PAPER, {}, "risk_manager.hedge.basis_reversion", 2.0),
        (PAPER, {"tax.settlement": "none"}, "tax.rate", 0.3),
        (PAPER, NEVER, "board.lag", "1 month"),
        (PAPER, NEVER, "risk_manager.meeting_cost", 1e6),
        (FLAGSHIP, {"tax.rate": 0}, "tax.on_hedge", False),
        (FLAGSHIP, {"tax.rate": 0}, "tax.settlement", "immediate"),
        (FLAGSHIP, {"curve.opening": OPENING}, "curve.rates", {"1": 0.05}),
        (FLAGSHIP, {}, "actuary.outlook", {"premium": 0.02}),
        (FLAGSHIP, {}, "members.year", 2020),
        (FLAGSHIP, BY_SEX, "members.contribution", 5.0),
        ("fund-on-pay", {}, "members.contribution", 5.0),
        ("fund-on-pay", {}, "members.contribution_growth", 0.05),
        ("solidarity-contract", {}, "board.bonus.threshold", 1.01),
        ("solidarity-contract", {"board.every": "year"}, "board.lag", "1 month"),
        (
            "solidarity-contract",
            {"solidarity.starts": "2090-01-01"},
            "solidarity.starts",
            "2080-01-01",
        ),
    ],
)
def test_a_key_that_changes_nothing_is_named_in_a_note(source, fund, key, value):
    without, with_it = (run(source, fund | keys, paths=2, years=2) for keys in ({}, {key: value}))
    assert with_it.outcomes.equals(without.outcomes)
    named = key.removesuffix(".threshold")
    assert any(named in note and "no effect" in note for note in with_it.notes)


@pytest.mark.parametrize("name", built_in_scenarios())
def test_what_a_built_in_scenario_inherits_gets_no_note(name):
    assert not [note for note in plan(name).notes if "no effect" in note]


def test_a_key_that_has_an_effect_gets_no_such_note():
    keys = {"board.extraordinary_bonus": True, "board.every": "never", "board.lag": "1 month"}
    keys["triggers.rich"] = {"when": {"rule": "funding-ratio", "above": 1.2}, "calls": "board"}
    assert not [note for note in plan(FLAGSHIP, keys).notes if "no effect" in note]


def with_file(folder, sexes):
    rows = [f"{age},{sex}10,30000,1000" for age in range(60, 70) for sex in sexes]
    titles = f"age,{'sex,' if any(sexes) else ''}count,salary,pension"
    (folder / "members.csv").write_text("\n".join([titles, *rows, ""]))
    return {"members.file": str(folder / "members.csv")}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("members.pay", 5.0),
        ("members.men.pay", 5.0),
        ("members.population", {"60": 5}),
        ("members.opening_pensions", {"60": 5}),
        ("members.year", 2020),
    ],
)
def test_a_key_that_the_members_file_replaces_is_named_in_a_note(tmp_path, key, value):
    fund = with_file(tmp_path, ["F,", "M,"])
    without, with_it = (
        run("fund-on-pay", fund | keys, paths=2, years=2) for keys in ({}, {key: value})
    )
    assert with_it.outcomes.equals(without.outcomes)
    assert any(f"{key} has no effect" in note for note in with_it.notes)
    assert not [note for note in without.notes if "no effect" in note]


def test_the_pay_of_one_sex_has_an_effect_beside_a_file_without_sexes(tmp_path):
    keys = with_file(tmp_path, [""]) | {"members.men.pay": 5.0}
    assert not [note for note in plan("fund-on-pay", keys).notes if "no effect" in note]


@fundsim.register("bonus", "looks-ahead-unannounced")
class LooksAhead:
    def decide(self, fund):
        return fund.outlook.inflation


@pytest.mark.parametrize(
    ("source", "keys"),
    [
        ("collective-dc", {}),
        ("sponsored-db", {}),
        (FLAGSHIP, {"board.bonus": {"rule": "looks-ahead-unannounced"}}),
    ],
)
def test_an_outlook_that_a_rule_may_use_gets_no_note(source, keys):
    notes = plan(source, keys | {"actuary.outlook.premium": 0.01}).notes
    assert not [note for note in notes if "no effect" in note]
