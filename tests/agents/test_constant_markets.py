"""One path on which nothing earns, costs or changes, so that each answer can be said in words."""

import functools

import numpy as np
import pytest

import fundsim
from fundsim import Action, messages
from tests.helpers import ROOT, history

STILL = {
    "run.paths": 1,
    "market": {"model": "constant"},
    "curve": {"model": "flat", "rate": 0.0},
    "inflation": {"model": "constant", "rate": 0.0},
    "expenses.per_member": 0,
    "members.entrants": 0,
    "members.joining": "none",
    "members.population": {"70": 1000, "80": 1000},
    "members.opening_pensions": {"70": 1000, "80": 1000},
    "risk_manager.estimate": {"model": "stated", "volatility": 0.1},
    "risk_manager.risk": {"rule": "constant-mix", "share": 0.0},
}
"""A thousand pensioners at each age from 70 to 80, so no contribution moves the funding ratio."""
LAGS = ["none", "1 month", "4 months", "13 months"]
QUARTERLY = {"board.every": "quarter"}
CUT_TO_100 = {"rule": "conditional-indexation", "readings": 1, "months": 1, "minimum": 1.0}
NO_REPAIR = {"sponsor.cap": 0.0, "sponsor.default_chance": 0.0}
ENDS_IN_A_YEAR = {"wind_up.members_below": 10_950}


def run(source, keys, years=3):
    return fundsim.run(source, overrides=STILL | keys, years=years, workers=1)


def path(source, keys, years=3):
    return fundsim.replay(source, overrides=STILL | keys, years=years)


def changes_in_pensions(replay):
    """The day and the size of each change, but for rounding."""
    index, found = 1.0, []
    for event in replay:
        if abs(event.pension_index / index - 1) > 1e-6:
            found.append((event, event.pension_index / index - 1))
        index = event.pension_index
    return found


def said(result):
    return fundsim.reports.verdict.verdict(result, result.words)


# A deficit is cut once, and a surplus is handed out once. Pensions that are paid meanwhile at the
# old level move the answer by a few per cent of itself, and by nothing without a lag.


@pytest.mark.parametrize("lag", LAGS)
@pytest.mark.parametrize(
    ("contract", "keys"),
    [
        ("collective-dc", {"board.bonus.cut_steps": 1, "actuary.outlook.premium": 0.0}),
        ("sponsored-db", NO_REPAIR | {"board.bonus": CUT_TO_100}),
    ],
)
def test_a_fund_with_four_fifths_of_what_it_owes_cuts_a_fifth(contract, keys, lag):
    result = run(contract, keys | QUARTERLY | {"fund.funding_ratio": 0.8, "board.lag": lag}, 5)
    assert result.outcomes["cuts"][0] == pytest.approx(0.21, abs=0.012)
    assert result.outcomes["funding_ratio"][0] == pytest.approx(1.0, abs=0.002)


@pytest.mark.parametrize("lag", LAGS)
@pytest.mark.parametrize("contract", ["fund-80-20", "fund-60-20-20", "fund-on-pay"])
def test_no_bonus_takes_a_fund_below_its_barrier(contract, lag):
    keys = QUARTERLY | {"fund.funding_ratio": 1.44, "board.lag": lag}
    outcomes = run(contract, keys).outcomes
    assert outcomes["lowest_funding_ratio"][0] > 1.2 - 1e-9
    assert outcomes["funding_ratio"][0] < 1.21


@pytest.mark.parametrize("lag", LAGS)
def test_two_barrier_rules_do_not_hand_out_the_same_surplus(lag):
    keys = {"fund.funding_ratio": 1.44, "board.pensioner_bonus.rule": "barrier", "board.lag": lag}
    assert run("fund-80-20", keys | QUARTERLY).outcomes["lowest_funding_ratio"][0] > 1.2 - 1e-9


def test_a_bonus_for_pensioners_that_is_on_its_way_is_not_handed_out_again():
    keys = {"board.bonus.threshold": 3, "board.pensioner_bonus.rule": "barrier"}
    keys |= QUARTERLY | {"fund.funding_ratio": 1.44, "board.lag": "7 months"}
    assert run("fund-80-20", keys).outcomes["lowest_funding_ratio"][0] > 1.2 - 1e-9


@pytest.mark.parametrize("lag", LAGS)
@pytest.mark.parametrize("cut_years", [1, 3])
def test_a_default_and_the_board_cut_a_fifth_between_them(lag, cut_years):
    keys = {"fund.funding_ratio": 0.8, "board.on": "January", "board.lag": lag}
    keys |= {"board.bonus": CUT_TO_100 | {"cut_years": cut_years}}
    keys |= {"sponsor.cap": 0.0, "sponsor.default_chance": 0.9}
    result = run("sponsored-db", keys, 5)
    assert result.metrics["sponsor_default_chance"].value == 1
    assert result.outcomes["cuts"][0] == pytest.approx(0.21, abs=0.012)


def test_a_sponsor_does_not_repair_a_deficit_that_a_declared_cut_will_end():
    keys = {"fund.funding_ratio": 0.8, "board.bonus": CUT_TO_100, "board.lag": "6 months"}
    keys |= {"sponsor": {"every": "year", "lag": "none", "target": 1.0, "default_chance": 0.0}}
    valuations = [e for e in path("sponsored-db", keys) if e.action == "funding valuation"]
    assert valuations[1].after.funding_ratio < 0.85
    assert "The funding ratio is 100.0%" in valuations[1].explanation
    assert "that has been declared" in valuations[1].explanation


@pytest.mark.parametrize("lag", LAGS)
def test_a_conversion_shares_out_only_what_no_bonus_has_been_promised(lag):
    keys = {"fund.funding_ratio": 1.4, "solidarity.starts": "2026-02-01"}
    keys |= {"board.every": "year", "board.lag": lag, "solidarity.reserve.opening_share": 0.0}
    keys |= {"solidarity.conversion_years": 0, "solidarity.spreading_years": 1}
    replay = path("solidarity-contract", keys)
    lowest = min(event.after.funding_ratio for event in replay)
    assert lowest == pytest.approx(1.0, abs=0.002)
    assert replay.pension_index == pytest.approx(1.43, abs=0.02)  # 40%, and a year's more of it


@fundsim.register("agent", "cutter")
class Cutter(fundsim.Schedule):
    """Cuts pensions to what the assets buy, alike at all ages or through a function of age."""

    every: str = "quarter"
    by_age: bool = False
    action = Action("cutting", "cutter", follows="bonus")

    def run(self, fund):
        for meeting in fund.meetings(self.action):
            yield meeting
            rate = np.minimum(fund.look().funding_ratio - 1, 0)
            if self.by_age:
                rate = functools.partial(lambda rate, age: rate, rate)
            fund.after(fund.lag(self.action), self.action, fund.declare(rate, cause="cutter"))


@pytest.mark.parametrize("by_age", [False, True])
@pytest.mark.parametrize(("own", "boards"), [("none", "7 months"), ("7 months", "none")])
def test_a_users_agent_and_the_board_see_each_others_cuts(own, boards, by_age):
    keys = NO_REPAIR | {"fund.funding_ratio": 0.8, "board.bonus": CUT_TO_100, "board.lag": boards}
    keys |= {"board.on": "February" if own == "none" else "May"}
    keys |= {"agents.cutter": {"lag": own, "by_age": by_age}}
    assert run("sponsored-db", keys).outcomes["cuts"][0] == pytest.approx(0.21, abs=0.012)


def test_a_users_cut_that_would_come_after_the_run_is_made_on_the_last_day():
    keys = {"fund.funding_ratio": 0.8, "agents.cutter.lag": "24 months"}
    ((event, change),) = changes_in_pensions(path("fund-80-20", keys, years=1))[:1]
    assert str(event.date) == "2025-12-31"
    assert change == pytest.approx(-0.2, abs=0.01)
    outcomes = run("fund-80-20", keys, years=1).outcomes
    assert outcomes["funding_ratio"][0] == pytest.approx(1.0)


# The end of a fund


@pytest.mark.parametrize("lag", LAGS)
def test_a_sponsor_pays_the_deficit_at_a_wind_up(lag):
    keys = NO_REPAIR | ENDS_IN_A_YEAR | {"fund.funding_ratio": 0.9, "wind_up.surplus_to": "sponsor"}
    keys |= {"board.lag": lag}
    deficit = 0.1 * path("sponsored-db", keys).step().after.reserve
    result = run("sponsored-db", keys)
    for name in ("sponsor_cost", "sponsor_worst_year_p95", "final_payment_median"):
        assert result.metrics[name].value == pytest.approx(deficit)
    assert "Those pensions are never cut." in said(result)
    assert "At the wind-up, the sponsor pays" in said(result)


def test_a_sponsor_that_has_failed_pays_nothing_at_a_wind_up():
    keys = ENDS_IN_A_YEAR | {"fund.funding_ratio": 0.9, "wind_up.surplus_to": "sponsor"}
    keys |= {"sponsor.default_chance": 1.0, "expenses.per_member": 100}
    result = run("sponsored-db", keys)
    assert result.metrics["sponsor_cost"].value == 0
    assert result.metrics["final_payment_median"].value == pytest.approx(0, abs=1e-6)
    assert result.outcomes["cuts"][0] > 0.1


@pytest.mark.parametrize("ratio", [0.9, 1.2])
def test_members_take_the_place_of_a_sponsor_that_has_failed_at_a_wind_up(ratio):
    keys = ENDS_IN_A_YEAR | {"fund.funding_ratio": ratio, "wind_up.surplus_to": "sponsor"}
    keys |= {"sponsor.default_chance": 1.0, "expenses.per_member": 100, "board.every": "never"}
    event, change = changes_in_pensions(path("sponsored-db", keys))[-1]
    assert event.action == "wind-up"
    assert change == pytest.approx(event.before.funding_ratio - 1)
    assert (change > 0) == (ratio > 1)
    metrics = run("sponsored-db", keys).metrics
    assert metrics["sponsor_cost"].value == 0
    assert metrics["final_payment_median"].value == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("contract", "keys"), [("fund-80-20", {}), ("fund-60-20-20", {}), ("sponsored-db", NO_REPAIR)]
)
def test_members_who_bear_the_deficit_at_a_wind_up_are_said_to_be_cut(contract, keys):
    keys = keys | ENDS_IN_A_YEAR | {"fund.funding_ratio": 0.9}
    result = run(contract, keys)
    lost = 1 - result.outcomes["funding_ratio"][0]
    for name in ("cuts_p95", "deepest_cut_p95"):
        assert result.metrics[name].value == pytest.approx(lost)
    assert "never cut" not in said(result)
    assert f"change by {-lost:+.1%}" in said(result)


def test_a_cut_that_would_come_after_the_wind_up_is_made_once():
    keys = ENDS_IN_A_YEAR | {"fund.funding_ratio": 0.8, "agents.cutter.lag": "11 months"}
    changes = [change for _, change in changes_in_pensions(path("fund-80-20", keys))]
    assert np.prod(np.add(1, changes)) == pytest.approx(0.79, abs=0.01)
    assert max(changes) < 0


def test_a_fund_that_has_been_wound_up_shows_no_funding_ratio():
    walk = fundsim.walk("fund-80-20", overrides=STILL | ENDS_IN_A_YEAR, years=3)
    walk.do("end")
    for command in ("books", "compare"):
        assert "nan" not in str(walk.do(command).table)


def test_a_backtest_of_a_fund_that_is_wound_up_ends_with_it(tmp_path):
    keys = STILL | ENDS_IN_A_YEAR | {"run.start": "2000-01-01", "run.years": 3}
    keys["market"] = history(tmp_path, 0.01 * np.sin(np.arange(60)))
    found = fundsim.backtest("sponsored-db", overrides=keys, workers=1)
    assert found.extent == "2000-01 to 2000-12"


@pytest.mark.parametrize(
    "contract", ["fund-80-20", "collective-dc", "sponsored-db", "solidarity-contract"]
)
def test_a_fund_that_is_stopped_is_said_to_be(contract):
    keys = {"fund.insolvency": "stop", "fund.funding_ratio": 1.0, "expenses.per_member": 500}
    result = run(contract, keys)
    assert "The fund is closed as insolvent." in said(result)
    assert "never cut" not in said(result)


# Rules that change along the path

RISING = {
    "market": {"model": "constant", "excess_return": 0.03},
    "inflation": {"model": "constant", "rate": 0.02},
    "risk_manager.risk": {"rule": "constant-mix", "share": 0.6},
}


def bonuses(replay):
    return [event.decision.taken for event in replay if event.action == "bonus"]


@pytest.mark.parametrize(
    ("contract", "change"),
    [
        ("collective-dc", {"board.bonus.cut_steps": 2}),
        ("sponsored-db", {"board.bonus.cut_years": 2}),
    ],
)
def test_a_change_to_how_cuts_are_spread_leaves_the_increases_of_a_rich_fund_alone(
    contract, change
):
    original = path(
        contract, RISING | {"sponsor.default_chance": 0} if "db" in contract else RISING, 6
    )
    original.go_to("2028-06-30")
    fork = original.fork()
    fork.set(change)
    assert bonuses(fork) == bonuses(original)


@pytest.mark.parametrize("meets", ["year", "never"])
def test_indexation_that_takes_over_gives_one_years_inflation_and_takes_its_readings(meets):
    keys = RISING | {"fund.funding_ratio": 2.0, "board.bonus.threshold": 3, "board.every": meets}
    replay = path("fund-on-pay", keys, 6)
    replay.go_to("2028-12-31")
    ladder = {"rule": "conditional-indexation", "full_at": 1.3, "catch_up": 0, "months": 18}
    replay.set({"board.bonus": ladder, "board.every": "year"})
    events = list(replay)
    first, second = (event for event in events if event.action == "bonus")
    assert first.decision.taken == pytest.approx(0.02)
    assert sum(event.action == "monthly reading" for event in events) == 24
    assert "stands in for 6 of the last 18" in first.explanation
    assert "stands in" not in second.explanation


def test_crisis_measures_that_are_abolished_no_longer_limit_the_risk():
    measures = {"when": {"rule": "funding-ratio", "below": 2}, "mandate": 0.5}
    replay = path("fund-on-pay", RISING | {"board.measures": measures})
    replay.go_to("2026-06-30")
    assets = replay.balance_sheet.reserve + replay.balance_sheet.surplus
    assert replay.balance_sheet.portfolio == pytest.approx(0.3 * assets)
    replay.set({"board.measures": "none"})
    books = replay.go_to("2026-07-31").after
    assert books.portfolio == pytest.approx(0.6 * (books.reserve + books.surplus))


# Calls to a meeting


@pytest.mark.parametrize("name", ["alarm", "siren"])
def test_a_call_after_the_days_meeting_is_answered_on_the_next_day(name):
    @fundsim.register("agent", f"caller {name}")
    class Caller(fundsim.Schedule):
        every: str = "year"
        action = Action(name, "caller", follows="bonus")
        sends = [messages.CallMeeting]

        def run(self, fund):
            for meeting in fund.meetings(self.action):
                yield meeting
                fund.send(messages.CallMeeting("board"))

    replay = path("fund-80-20", {"agents": {f"caller {name}": {}}}, 2)
    assert [str(e.date) for e in replay if e.action == "extraordinary meeting"] == ["2026-01-01"]


# Markets that move once a year


def test_a_sponsored_fund_runs_on_a_market_that_moves_once_a_year():
    keys = {"payments.every": "year", "members.contribution_every": "year"}
    keys |= {"risk_manager.every": "year", "actuary.tariff": {"on": "none", "lag": "none"}}
    keys |= {"fund.funding_ratio": 0.9, "sponsor.lag": "none", "sponsor.default_chance": 0.0}
    monthly, yearly = (run("sponsored-db", keys | {"run.step": s}) for s in ("month", "year"))
    assert yearly.metrics["sponsor_cost"].value > 0
    for name in ("sponsor_cost", "sponsor_worst_year_p95", "funding_ratio_median"):
        assert yearly.metrics[name].value == pytest.approx(monthly.metrics[name].value)


@pytest.mark.parametrize("case", ["cdc-pending-cut", "default-pending-cut"])
def test_a_fund_with_members_at_work_is_cut_as_deeply_with_a_lag_as_without(case):
    file = ROOT / f"tests/cases/2/{case}.toml"
    lagged, at_once = (
        fundsim.run(file, overrides=keys).metrics["cuts_p95"].value
        for keys in ({}, {"board.lag": "none"})
    )
    assert lagged == pytest.approx(at_once, rel=0.1)
