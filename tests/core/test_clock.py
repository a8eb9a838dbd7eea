import datetime
from collections import Counter

import pytest

from fundsim import Action, InputError, Schedule
from fundsim.core.actions import order_of_day, precedence_graph
from fundsim.core.business_days import Dates
from fundsim.core.ticks import MONTH, YEAR, date_of
from fundsim.core.timeline import Timeline
from tests.helpers import PAPER, START, events, plan


def days(schedule, years=1, start=START):
    return [str(date_of(tick, start)) for tick in schedule.calendar(start, years * YEAR).ticks]


def test_fifty_years_are_600_moves_and_50_meetings():
    done = Counter(event.action for event in events(PAPER, years=50))
    assert (done["market"], done["bonus"]) == (600, 50)


def test_one_month_is_one_move():
    timeline, market, moves = (
        Timeline(["market"], MONTH, Dates(datetime.date(2020, 1, 1))),
        Action("market", "market"),
        [],
    )

    def move():
        for tick in Schedule(every="month").calendar(START, MONTH).ticks:
            yield timeline.at(tick, market)
            moves.append(timeline.tick)

    timeline.start(move())
    timeline.run()
    assert moves == [MONTH]


@pytest.mark.parametrize(
    ("keys", "years", "expected"),
    [
        ({"every": "year"}, 2, ["2020-12-31", "2021-12-31"]),
        ({"every": "6 months"}, 1, ["2020-06-30", "2020-12-31"]),
        ({"every": "year", "on": "November"}, 1, ["2020-11-30"]),
        ({"every": "year", "on": ("15 march", "Feb")}, 1, ["2020-02-29", "2020-03-15"]),
        ({"every": "6 months", "on": "October"}, 1, ["2020-04-30", "2020-10-31"]),
        ({"every": "3 years", "on": "June"}, 7, ["2022-06-30", "2025-06-30"]),
        ({"every": "once", "on": datetime.date(2021, 5, 7)}, 2, ["2021-05-07"]),
        ({"every": "never"}, 2, []),
    ],
)
def test_a_schedule_falls_on_its_days(keys, years, expected):
    assert days(Schedule(**keys), years) == expected


def test_periods_count_from_the_opening_and_named_months_from_the_calendar():
    july = datetime.date(2020, 7, 1)
    assert days(Schedule(every="year"), start=july) == ["2021-06-30"]
    assert days(Schedule(every="year", on="December"), start=july) == ["2020-12-31"]


@pytest.mark.parametrize(
    ("keys", "step"),
    [({}, 28), ({"risk_manager.every": "2 weeks"}, 7), ({"board.lag": "3 days"}, 1)],
)
def test_the_market_moves_as_often_as_any_agent_needs(keys, step):
    assert plan(PAPER, keys).step == step


def test_the_days_order_is_declared_not_scheduled():
    actions = [Action("a", "x", follows="c"), Action("b", "x", precedes="c"), Action("c", "x")]
    assert order_of_day(precedence_graph(actions)) == ("b", "c", "a")


def test_a_circle_of_actions_is_refused_by_name():
    with pytest.raises(InputError, match="a → b → a"):
        precedence_graph([Action("a", "x", follows="b"), Action("b", "x", follows="a")])
