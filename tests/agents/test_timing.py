"""Stale figures, triggers, the board's powers and frictions, on returns chosen by hand."""

import numpy as np
import pytest

import fundsim
from fundsim import Account
from tests.helpers import (
    ALL_CASH,
    BUSY,
    FLAGSHIP,
    NO_BONUS,
    PAPER,
    after_every_event,
    events,
    history,
    month_ends,
    on_returns,
    plan,
    run,
    same_numbers,
)

MONTHLY = {"risk_manager.every": "month"}
POOR = {"rule": "funding-ratio", "below": 1.35}


@pytest.fixture
def fund(tmp_path):
    """Events of a fund with a reserve of 100 and a surplus of 50, given returns by month number."""

    def path(returns, keys, action=None, years=1):
        monthly = [returns.get(month, 0.0) for month in range(1, 12 * years + 1)]
        keys = on_returns(tmp_path, monthly) | {"tax.rate": 0, "board.bonus.threshold": 3} | keys
        found = events(PAPER, keys, action=action, years=years)
        return [event for event in found if event.date.year >= 2000]

    return path


def months(path):
    return [12 * (event.date.year - 2000) + event.date.month for event in path]


def seen(path, name="surplus"):
    return pytest.approx([event.saw[name] for event in path])


# Stale information


def test_agents_hear_of_a_loss_after_the_delay_and_the_ledger_knows_at_once(fund):
    reviews = fund({3: -0.2}, MONTHLY | {"reporting.delay": "2 months"}, "risk review")
    assert seen(reviews) == [50] * 4 + [40] * 8
    assert [review.before.surplus for review in reviews] == pytest.approx([50] * 2 + [40] * 10)


def test_tax_on_an_unreported_loss_does_not_give_it_away(fund):
    keys = {"reporting.delay": "2 months", "tax.rate": 0.25, "tax.settlement": "accrued"}
    assert seen(fund({3: -0.2}, MONTHLY | keys, "risk review")) == [50] * 4 + [42.5] * 8


def test_a_board_with_stale_figures_knows_its_own_bonus(fund):
    keys = {"reporting.delay": "6 months", "board.every": "month", "board.bonus.threshold": 1.2}
    assert seen(fund({}, keys, "bonus"), "funding_ratio") == [1.5] + [1.2] * 11


def test_the_risk_estimate_is_as_old_as_the_other_figures():
    fresh, stale = (
        [
            e.saw["shortfall"]
            for e in events(PAPER, {"reporting.delay": delay}, action="risk review")
        ]
        for delay in ("none", "2 months")
    )
    assert stale == [fresh[0]] * 2 + fresh[:-2]


def test_a_reserve_that_is_valued_quarterly_stands_still_in_between(fund):
    keys = {"liabilities.growth": 0.12, "actuary.every": "quarter", "actuary.lag": "1 month"}
    keys |= {"risk_manager.hedge.ratio": 0, "risk_manager.risk": {"rule": "risk-budget"}}
    reviews = fund({}, MONTHLY | keys, "risk review")
    valued = 100 * 1.12 ** (np.repeat([0, 3, 6, 9], 3) / 12)
    assert seen(reviews, "reserve") == valued
    assert seen(reviews) == 150 - valued


def test_a_stale_valuation_leaves_a_full_hedge_whole():
    keys = ALL_CASH | NO_BONUS
    fresh, stale = (run(FLAGSHIP, keys | more).outcomes for more in ({}, {"actuary.every": "year"}))
    np.testing.assert_allclose(stale["surplus"], fresh["surplus"], rtol=1e-10)


def test_appraisals_trail_the_market(fund):
    illiquid = {"share": 0.4, "smoothing": 0.5, "monthly_limit": 0}
    reviews = fund({2: -0.2}, MONTHLY | {"illiquid": illiquid}, "risk review")
    assert seen(reviews) == [50, 44] + [42] * 3 + [41] * 3 + [40.5] * 3 + [40.25]


def test_illiquid_holdings_cannot_be_sold_at_once(fund):
    keys = {
        "illiquid": {"share": 0.4, "monthly_limit": 0.1},
        "board.every": "month",
        "board.measures": {"when": {"rule": "funding-ratio", "above": 1}, "mandate": 0},
    }
    held = [books.portfolio for books in month_ends(fund({}, keys))]
    assert held == pytest.approx(20 * 0.9 ** np.arange(1, 13))


@pytest.mark.parametrize("keys", [{}, BUSY])
def test_changing_the_future_changes_no_earlier_decision(tmp_path, keys):
    def path(returns):
        market = {"market": history(tmp_path, returns), "run.start": "2012-01-01"}
        return events(FLAGSHIP, keys | market, years=4)

    returns = np.random.default_rng(1).normal(0.002, 0.015, 16 * 12)
    original, other = path(returns), path(np.append(returns[:-20], -returns[-20:]))
    split = next(
        n for n, e in enumerate(original) if (str(e.date), e.action) == ("2014-05-31", "market")
    )
    assert original[:split] == other[:split]
    assert original[split] != other[split]


# Triggers


def test_three_quiet_meetings_and_then_a_breach_is_handled_once(fund):
    alarm = {"when": POOR, "cooling_off": "1 year"}
    keys = {"risk_manager.every": "quarter", "triggers.low": alarm}
    path = fund({10: -0.4}, keys)
    assert months(e for e in path if e.action == "risk review") == [3, 6, 9, 12]
    assert months(e for e in path if e.action == "extra risk review") == [10]


def test_a_trigger_gives_notice_and_then_cools_off(fund):
    alarm = {"when": POOR, "calls": "board", "notice": "1 month", "cooling_off": "3 months"}
    assert months(fund({2: -0.4}, {"triggers.low": alarm}, "extraordinary meeting")) == [3, 7, 11]


def test_calls_for_one_day_make_one_meeting_and_a_regular_one_answers_them(fund):
    alarm = {"when": POOR, "calls": "board"}
    path = fund({10: -0.4}, {"triggers.a": alarm, "triggers.b": alarm})
    assert months(e for e in path if e.action == "extraordinary meeting") == [10, 11]
    assert months(e for e in path if e.action == "bonus") == [12]


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ({"rule": "funding-ratio", "above": 1.55}, [2]),
        ({"rule": "drawdown", "above": 0.1}, [6]),  # from 1.6 to 1.48, then to 1.384
        ({"rule": "budget"}, []),
        ({"rule": "drift", "band": 0.08}, [2]),  # it holds 120 of a target of 140
    ],
)
def test_each_condition_goes_off_when_it_should(fund, condition, expected):
    keys = {"triggers.t": {"when": condition, "cooling_off": "1 year", "calls": "board"}}
    if condition["rule"] == "drift":
        keys["risk_manager.risk"] = {"rule": "surplus-multiple", "multiple": 2}
    assert months(fund({2: 0.2, 4: -0.2, 6: -0.2}, keys, "extraordinary meeting")) == expected


def test_a_bonus_is_no_drawdown(fund):
    alarm = {"when": {"rule": "drawdown", "above": 0.01}}
    keys = {"triggers.t": alarm, "board.every": "quarter", "board.bonus.threshold": 1.2}
    assert fund({}, keys, "extra risk review") == []


def test_a_trigger_that_always_fires_is_a_monthly_review():
    alarm = {"when": {"rule": "funding-ratio", "above": 0}}
    assert same_numbers(run(PAPER, {"risk_manager.every": "year", "triggers.t": alarm}), run(PAPER))


def test_a_budget_trigger_leaves_no_breach_that_a_review_could_mend():
    keys = {"risk_manager.every": "year", "risk_manager.risk.floor": 0}
    alone, watched = (
        run(PAPER, keys | more, paths=300).metrics["budget_violation_share"].value
        for more in ({}, {"triggers.t.when.rule": "budget"})
    )
    assert alone > 0.01
    assert watched == 0


@pytest.mark.parametrize("source", [PAPER, FLAGSHIP])
@pytest.mark.parametrize("keys", [{"risk_manager.every": "quarter"}, BUSY])
def test_a_trigger_that_never_fires_changes_nothing(source, keys):
    quiet = {
        "triggers.a": {"when": {"rule": "funding-ratio", "below": 0.1}, "calls": "board"},
        "triggers.b": {"when": {"rule": "drawdown", "above": 0.99}, "notice": "1 month"},
        "triggers.c": {"when": {"rule": "drift", "band": 5}},
    }
    assert same_numbers(run(source, keys | quiet, years=2), run(source, keys, years=2))


def test_a_trigger_touches_only_the_paths_concerned():
    keys = {"risk_manager.every": "year", "run.metrics": "all"}
    alarm = {"triggers.t.when": {"rule": "funding-ratio", "below": 1.1}}
    plain, watched = (run(PAPER, keys | more, paths=200).outcomes for more in ({}, alarm))
    quiet = watched["called_meetings"] == 0
    assert 20 < quiet.sum() < 180
    assert plain.filter(quiet).equals(watched.filter(quiet))
    assert (plain["surplus"] != watched["surplus"]).filter(~quiet).all()


def test_a_rule_remembers_only_on_the_paths_that_met():
    @fundsim.register("bonus", "by-meeting")
    class ByMeeting:
        def decide(self, fund):
            meetings = fund.recall("meetings", 0) + 1
            fund.remember("meetings", meetings)
            return meetings / 1e4

    alarm = {"when": {"rule": "funding-ratio", "below": 1.15}, "calls": "board"}
    keys = {"board.bonus.rule": "by-meeting", "triggers.t": alarm, "run.metrics": "all"}
    keys["board.extraordinary_bonus"] = True
    for meetings, bonus in run(PAPER, keys, years=1).outcomes["board_meetings", "bonus"].rows():
        assert 1 + bonus == pytest.approx(np.prod(1 + np.arange(1, meetings + 1) / 1e4))


# The board's powers


def test_the_board_cuts_the_mandate_and_restores_it_later(fund):
    measures = {"when": POOR, "until": {"rule": "funding-ratio", "above": 1.4}, "mandate": 0.5}
    keys = {"board.every": "quarter", "board.measures": measures}
    books = month_ends(fund({2: -0.4, 5: 0.4, 8: 0.5}, keys))
    assert [b.portfolio for b in books[2::3]] == pytest.approx([15, 21, 46.5, 46.5])


def test_a_suspended_bonus_waits_until_the_measures_have_been_held(fund):
    measures = {"when": POOR, "suspend_bonus": True, "hold": "6 months"}
    keys = {"board.every": "quarter", "board.measures": measures, "board.bonus.threshold": 1.4}
    meetings = fund({2: -0.4, 4: 1.0}, keys, "bonus")
    assert months(meeting for meeting in meetings if meeting.postings) == [9]
    assert "suspended" in meetings[1].explanation


@pytest.mark.parametrize(
    ("how", "month"), [({"notice": "2 months"}, 5), ({}, 4), ({"calls_board": False}, 12)]
)
def test_the_risk_manager_waits_for_the_boards_approval(fund, how, month):
    keys = MONTHLY | {"risk_manager.risk": {"rule": "surplus-multiple", "multiple": 2}}
    keys["risk_manager.escalation"] = {"above": 0.2, **how}
    trades = [e for e in fund({3: -0.2}, keys) if e.postings and "review" in e.action]
    assert months(trades) == [month]
    assert (trades[0].before.portfolio, trades[0].after.portfolio) == pytest.approx((80, 60))


def test_a_small_trade_or_one_in_the_other_direction_needs_no_approval(fund):
    keys = MONTHLY | {"risk_manager.risk": {"rule": "surplus-multiple", "multiple": 2}}
    for escalation in ({"above": 0.3}, {"above": 0.2, "direction": "buy"}):
        reviews = fund({3: -0.2}, keys | {"risk_manager.escalation": escalation}, "risk review")
        assert months(review for review in reviews if review.postings) == [3]


def test_the_boards_own_cut_needs_no_approval(fund):
    keys = {"board.every": "quarter", "board.measures": {"when": POOR, "mandate": 0.5}}
    keys["risk_manager.escalation"] = {"above": 0.1, "notice": "2 months"}
    assert month_ends(fund({2: -0.4}, keys))[2].portfolio == pytest.approx(15)


def test_a_called_board_declares_no_bonus_unless_it_is_told_to(fund):
    alarm = {"when": {"rule": "funding-ratio", "above": 1.3}, "calls": "board"}
    keys = {"triggers.t": alarm, "board.bonus.threshold": 1.2}
    for allowed, month in ((False, 12), (True, 1)):
        path = fund({}, keys | {"board.extraordinary_bonus": allowed})
        assert months(e for e in path if e.after.reserve > 1.1 * e.before.reserve) == [month]


def test_a_lag_does_not_lose_the_last_bonus():
    prompt, late = (run(PAPER, {"board.lag": lag}, years=1).outcomes for lag in ("none", "1 month"))
    assert prompt["bonus"].max() > 0
    assert prompt.equals(late)


# Frictions and what is measured


def test_trades_and_meetings_cost_what_they_are_said_to(fund):
    keys = {
        "risk_manager.every": "6 months",
        "risk_manager.risk": {"rule": "surplus-multiple", "multiple": 2},
        "trading.cost": 0.01,
        "board.meeting_cost": 0.5,
        "inflation.rate": 0.1,
    }
    costs = [
        (p.cause, p.amount) for e in fund({3: -0.2}, keys) for p in e.postings if p.credit == "cash"
    ]
    assert costs[0] == ("trading costs", pytest.approx(0.2))
    assert ("meetings", pytest.approx(0.55)) in costs


def test_trading_costs_do_not_tip_a_full_budget_over():
    keys = {"risk_manager.risk": {"fraction": 2, "floor": 0}, "trading.cost": 0.001}
    assert run(PAPER, keys).metrics["budget_violation_share"].value == 0


def test_a_large_order_is_worked_at_the_limit(fund):
    keys = {
        "risk_manager.every": "6 months",
        "risk_manager.risk": {"rule": "surplus-multiple", "multiple": 2},
        "trading.monthly_limit": 0.08,
    }
    held = [books.portfolio for books in month_ends(fund({3: -0.2}, keys))]
    assert held == pytest.approx([100] * 2 + [80] * 3 + [72, 64] + [60] * 5)


def test_a_hedge_that_is_reset_yearly_leaves_new_guarantees_open_until_then():
    keys = {
        "risk_manager.hedge_reset": {"every": "year", "on": "June"},
        "trading.hedge_cost": 0.001,
    }
    gaps = {}
    for block, action in after_every_event(plan(FLAGSHIP, keys, years=1), paths=2):
        gaps[action.name, block.books.date.month] = (
            block.books[Account.FIXED_LEG] / block.books.reserve - 1
        )
    assert (gaps["market", 1] < -0.01).all()
    assert gaps["hedge reset", 6] == pytest.approx(0, abs=1e-14)
    (reset,) = events(FLAGSHIP, keys, action="hedge reset", years=1)
    cost, trade = reset.postings
    assert cost.amount == pytest.approx(0.001 * trade.amount)


def test_the_longer_a_tariff_holds_the_more_the_surplus_can_lose_by_it():
    tariffs = [
        {"every": "year", "on": "December", "lag": "none"},
        {"every": "year", "on": "October", "lag": "2 months"},
        {"every": "3 years", "on": "October", "lag": "2 months"},
    ]
    study = fundsim.sweep(FLAGSHIP, {"actuary.tariff": tariffs}, paths=100, years=9, workers=1)
    fresh, autumn, old = (variant.metrics["tariff_result_p05"].value for variant in study.variants)
    assert fresh == pytest.approx(0, abs=1e-12)
    assert old < autumn < -0.005


def test_timing_metrics_of_a_path_worked_by_hand(tmp_path):
    returns = np.zeros(24)
    returns[[2, 5, 8, 20]] = -0.25, -0.25, 1.5, -0.25
    keys = (
        on_returns(tmp_path, returns) | MONTHLY | NO_BONUS | {"run.metrics": "all", "tax.rate": 0}
    )
    keys["risk_manager.risk"] = {"rule": "surplus-multiple", "multiple": 2}
    # The surplus goes 50, 25, 12.5, 50 and 25, and the trades are −25, −12.5, +37.5 and −25.
    metrics = run(PAPER, keys, years=2).metrics
    expected = {
        "drawdown_median": 1 - 1.125 / 1.5,
        "recovery_years": 6 / 12,
        "turnover": 0.5,
        "reversed_trade_share": 2 / 4,
        "risk_reviews": 12,
        "board_meetings": 0,
        "first_deficit_years": 2,
        "funding_ratio_var": 0.25,
        "value_mean": 1.25 / 1.5,
    }
    assert {name: metrics[name].value for name in expected} == pytest.approx(expected)


def test_time_to_the_first_breach_and_at_the_floor():
    keys = {"run.metrics": "all", "fund.funding_ratio": 1.08}
    outcomes = run(PAPER, keys, paths=8).outcomes
    assert outcomes["floor_share"].max() > 0
    for path, first_breach, floor_share in outcomes[
        "path", "first_breach_years", "floor_share"
    ].rows():
        reviews = events(PAPER, keys, action="risk review", path=path, years=5)[1:]
        assert floor_share == pytest.approx(
            np.mean(["floor binds" in e.explanation for e in reviews])
        )
        over = [e.saw["risk_budget"] < 0.025 * e.saw["reserve"] for e in reviews]
        assert first_breach == pytest.approx((over.index(True) + 1) / 12 if any(over) else 5)
