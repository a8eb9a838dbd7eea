"""Who sends what to whom, as the plan declares it and as it happens."""

import pytest

import fundsim
from fundsim import messages
from fundsim.engine.fund import Fund
from tests.helpers import BUSY, FLAGSHIP, PAPER, plan, run

FUNDS = [(FLAGSHIP, BUSY), ("gilt-crisis-2022", {}), ("solidarity-contract", {})]


def routes(*arguments):
    return {tuple(route.values()) for route in plan(*arguments).messages}


def test_a_plain_fund_has_no_route_for_what_it_lacks():
    assert ("risk manager", "Order", "dealer") in routes(PAPER)
    assert {kind for _, kind, _ in routes(PAPER)}.isdisjoint({"CallMeeting", "ApprovalRequest"})


def test_a_trigger_calls_only_the_agent_that_it_names():
    keys = {"triggers.fall": {"when": {"rule": "drawdown", "above": 0.02}, "calls": "board"}}
    assert [to for _, kind, to in routes(FLAGSHIP, keys) if kind == "CallMeeting"] == ["board"]


def test_an_escalation_goes_to_the_board_and_comes_back():
    there_and_back = {
        ("risk manager", "ApprovalRequest", "board"),
        ("board", "Approval", "risk manager"),
    }
    assert there_and_back <= routes(FLAGSHIP, {"risk_manager.escalation": {"above": 0.2}})


@pytest.mark.parametrize(("name", "keys"), FUNDS)
def test_whatever_an_agent_sends_in_a_run_it_has_declared(name, keys, monkeypatch):
    sent = set()
    send = Fund.send

    def note(fund, message):
        if fund._label:  # the market has none
            sent.add((fund._label, type(message)))
        return send(fund, message)

    monkeypatch.setattr(Fund, "send", note)
    run(name, keys, years=1 if "gilt" in name else 3)
    declared = {(seat.name, kind) for seat in plan(name, keys).agents for kind in seat.sends}
    assert (messages.Order in {kind for _, kind in sent}, sent - declared) == (True, set())


def test_the_routes_are_saved_and_shown(tmp_path, cli):
    result = run(FLAGSHIP, BUSY, paths=3, years=1, out=tmp_path / "saved")
    assert list(fundsim.load(tmp_path / "saved").messages) == list(result.messages) != []
    assert "Who sends what to whom" in (tmp_path / "saved/report.html").read_text(encoding="utf-8")
    assert "An order for the portfolio" in cli("inspect", FLAGSHIP).out
