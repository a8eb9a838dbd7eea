"""Time: an integer clock, agents' calendars, and the order of actions within a day."""

from fundsim.clock.dates import Dates, with_business_days
from fundsim.clock.order import Action, order_of_day, precedence_graph
from fundsim.clock.schedule import Calendar, Days, Schedule, every_setting, lag_setting, on_setting
from fundsim.clock.ticks import (
    DAY,
    MONTH,
    WEEK,
    YEAR,
    BusinessDays,
    date_of,
    describe_period,
    is_in_business_days,
    month_number,
    month_text,
    parse_lag,
    parse_period,
    tick_of,
)
from fundsim.clock.timeline import Process, Timeline

__all__ = [
    "DAY",
    "MONTH",
    "WEEK",
    "YEAR",
    "Action",
    "BusinessDays",
    "Calendar",
    "Dates",
    "Days",
    "Process",
    "Schedule",
    "Timeline",
    "date_of",
    "describe_period",
    "every_setting",
    "is_in_business_days",
    "lag_setting",
    "month_number",
    "month_text",
    "on_setting",
    "order_of_day",
    "parse_lag",
    "parse_period",
    "precedence_graph",
    "tick_of",
    "with_business_days",
]
