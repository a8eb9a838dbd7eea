"""A key that is accepted has an effect, or gets a note."""

import pytest

from fundsim.config import built_in_scenarios
from tests.helpers import FLAGSHIP, LIABILITIES, PAPER, plan, run

PROFILE = {"liabilities": LIABILITIES["profile"], "sponsor.target": 1.3}
NEVER = {"board.every": "never", "risk_manager.every": "never"}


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
        ("fund-on-pay", {}, "members.contribution", 5.0),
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
