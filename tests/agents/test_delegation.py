"""Who may decide, how a body answers, and how long it all takes."""

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from tests.helpers import BUSY, FLAGSHIP, PAPER, events, on_returns, plan, replay, run, within_noise

GILTS = "gilt-crisis-2022"
AT_ONCE = {"collateral.lag": "none"}


@pytest.fixture
def fund(tmp_path):
    """A surplus of 50 that is held twice over. The portfolio moves once, in February."""

    def make(move, keys):
        base = on_returns(tmp_path, [0, move] + [0] * 34)
        base |= {"risk_manager.every": "month", "risk_manager.risk.multiple": 2, "tax.rate": 0}
        return base | {"board.bonus.threshold": 3} | keys

    return make


def trades(keys, years=2):
    return [
        (event.date.strftime("%Y-%m"), round(event.after.portfolio - event.before.portfolio, 6))
        for event in events(PAPER, keys, years=years)[2:]
        if any(
            posting.cause == "rebalancing" and posting.amount > 1e-9 for posting in event.postings
        )
    ]


@pytest.mark.parametrize(
    ("delegation", "month"),
    [
        ({"by": "board", "manager_limit": 0.11}, "2000-02"),
        ({"by": "committee"}, "2000-04"),
        ({"by": "committee", "calls_meeting": False}, "2000-07"),
        ({"by": "board", "committee_limit": 0.11}, "2000-04"),
        ({"by": "board", "committee_limit": 0.09}, "2000-05"),
        ({"by": "board", "calls_meeting": False}, "2000-12"),
    ],
)
def test_a_trade_waits_for_whoever_decides_one_of_its_size(fund, delegation, month):
    keys = {"decisions.exposure": delegation, "board.notice": "3 months"}
    keys["committee"] = {"every": "6 months", "notice": "1 month", "lag": "1 month"}
    assert trades(fund(-0.1, keys)) == [(month, -10)]


@pytest.mark.parametrize(("at_most", "expected"), [(0.04, [-4, -4, -2]), (0, [])])
def test_a_body_trims_or_refuses_and_is_asked_again(fund, at_most, expected):
    keys = {"decisions.exposure.by": "committee", "committee.answer.at_most": at_most}
    assert [amount for _, amount in trades(fund(-0.1, keys))] == expected


def test_a_cautious_board_allows_a_sale_after_a_loss_and_a_purchase_only_later(tmp_path):
    keys = on_returns(tmp_path, [0, -0.1, 0.1] + [0] * 33) | {"tax.rate": 0}
    keys |= {"risk_manager.every": "month", "risk_manager.risk.multiple": 2}
    keys |= {"decisions.exposure.by": "board", "board.bonus.threshold": 3}
    keys["board.answer"] = {"rule": "cautious", "loss": 0.05, "months": 5.5}
    assert trades(keys) == [("2000-02", -10), ("2000-08", 8)]


def test_a_board_that_defers_by_chance_makes_a_geometric_wait(fund):
    keys = {"decisions.exposure": {"by": "board", "calls_meeting": False}, "board.every": "month"}
    keys["board.answer"] = {"rule": "defer", "chance": 0.5}
    waits = run(PAPER, fund(-0.1, keys), paths=2000, years=3).outcomes["longest_wait"].to_numpy()
    assert within_noise(np.round(waits / 30.5), 1.0)
    assert within_noise(waits == 0, 0.5)


def test_notice_decision_and_settlement_add_up_as_one_lag_does():
    keys = {"decisions.top_up": {"by": "committee"}, "collateral.lag": "1 business day"}
    keys["committee"] = {"every": "never", "lag": "3 business days"}
    keys["liquidity.cash.settles"] = "1 business day"
    split, whole = (run(GILTS, each, years=1) for each in (keys, {}))
    assert split.outcomes["funding_ratio"][0] == pytest.approx(whole.outcomes["funding_ratio"][0])
    (parts,), (one,) = split.delays, whole.delays
    assert parts["deciding"] + parts["settling"] == pytest.approx(one["deciding"])


def test_delegating_top_ups_saves_the_hedge():
    keys = AT_ONCE | {"decisions.top_up.by": "board", "board.notice": "10 business days"}
    slow, delegated = (
        run(GILTS, keys | {"decisions.top_up.manager_limit": limit}, years=1) for limit in (0, 0.2)
    )
    assert [each.metrics["forced_cut_chance"].value for each in (slow, delegated)] == [1, 0]
    assert slow.metrics["longest_wait"].value >= 14


def test_a_cut_needs_no_approval_and_building_the_hedge_again_does():
    keys = {"decisions.hedge_ratio.by": "board", "board.notice": "2 weeks"}
    path, alone = replay(GILTS, keys, years=1), replay(GILTS, years=1)

    def hedged(day):
        return [(b := each.go_to(day).after).fixed_leg / b.reserve for each in (path, alone)]

    assert hedged("2022-09-27") == pytest.approx([0, 0], abs=1e-9)
    waiting, rebuilt = hedged("2022-10-10")
    assert waiting < 1e-9 < 0.9 < rebuilt
    assert hedged("2023-01-31") == pytest.approx([1, 1])


def test_bodies_that_approve_at_once_change_no_figure():
    keys = {"decisions": {"exposure": {"by": "committee"}, "hedge_ratio": {"by": "board"}}}
    keys["board.meeting_cost"] = 0
    with_them, without = (run(FLAGSHIP, each).outcomes for each in (keys, {}))
    np.testing.assert_allclose(with_them["surplus"], without["surplus"], rtol=1e-7)


def test_the_time_to_an_action_is_split_into_its_parts():
    keys = {"reporting.delay": "1 month", "risk_manager": {"every": "quarter", "lag": "2 months"}}
    delays = {each["decision"]: each for each in run(PAPER, keys, paths=2, years=6).delays}
    months = {
        part: delays["Exposure"][part] / 30.4375 for part in ("reporting", "waiting", "settling")
    }
    assert months == pytest.approx({"reporting": 1, "waiting": 1, "settling": 2}, rel=0.01)
    assert delays["Bonus"]["waiting"] / 30.4375 == pytest.approx(5.5, rel=0.01)
    assert "Large trade" in [each["decision"] for each in run(FLAGSHIP, BUSY, paths=2).delays]


def test_who_asks_for_a_monthly_board_is_told_what_that_changes():
    only_bonus = "govern only the bonus. It does not decide the exposure or the hedge ratio"
    study = fundsim.sweep(PAPER, {"board.every": ["year", "month"]}, paths=5, years=2, workers=1)
    assert any(only_bonus in note for note in study.notes)
    assert only_bonus in replay(PAPER).set({"board.every": "month"}).explanation
    keys = {"board.every": "month", "decisions.exposure": {"by": "board", "calls_meeting": False}}
    assert any("the bonus and the exposure." in note for note in plan(PAPER, keys).notes)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"decisions.exposure.manager_limit": 0.1}, "Name who decides above it"),
        ({"decisions.exposure": {"by": "committee", "committee_limit": 0.1}}, 'needs by = "board"'),
        ({"decisions.exposure.by": "board", "risk_manager.escalation.above": 0.1}, "Keep one"),
        (
            {"decisions.exposure": {"by": "board", "calls_meeting": False}, "board.every": "never"},
            "waits for a board that never meets",
        ),
    ],
)
def test_a_delegation_that_cannot_work_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        plan(PAPER, keys)
