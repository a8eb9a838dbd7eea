"""The fund's day: everything that the built-in agents do, and what each action waits for."""

from collections.abc import Iterator
from typing import Protocol

import attrs

from fundsim.clock import MONTH, YEAR, Action, Calendar, Process, Schedule, describe_period
from fundsim.errors import SettingError
from fundsim.fund import Fund
from fundsim.liabilities import Terms

OPENING = Action("opening", "actuary")

# Mornings: what is due in advance is paid before the day's market has moved.
DYING_OUT = Action("dying out", "cohorts", follows="opening")
JOINING = Action("joining", "cohorts", follows="dying out")
RETIREMENT = Action("retirement", "cohorts", follows="joining")
CONTRIBUTION = Action("contribution", "cohorts", follows="retirement")
PENSIONS = Action("pensions", "payroll", follows="contribution")

# Evenings: first the books are brought up to date…
MARKET = Action("market", "market", follows="pensions")
VALUATION = Action("valuation", "actuary", follows="market")
ARREARS = Action("pensions in arrears", "payroll", follows="valuation")
TAX = Action("tax", "treasurer", follows="pensions in arrears")
TAX_PAYMENT = Action("tax payment", "treasurer", follows="tax")
EXPENSES = Action("expenses", "treasurer", follows="tax payment")
SOLVENCY = Action("solvency check", "supervisor", follows="expenses")

# …then decisions are made. An earlier decision that falls due comes before the next one.
NEW_TARIFF = Action("new tariff", "actuary", follows="valuation")
TARIFF = Action("tariff", "actuary", follows="new tariff")
BONUS_DUE = Action("bonus due", "board", follows="solvency check")
BONUS = Action("bonus", "board", follows="bonus due")
TRADE = Action("trade", "risk manager", follows="bonus")
RISK_REVIEW = Action("risk review", "risk manager", follows="trade")

RECORD = Action("record", "recorder", follows=("risk review", "tariff"))

AGENDA = tuple(value for value in list(globals().values()) if isinstance(value, Action))


@attrs.frozen
class Duty:
    """An action, and when it is done."""

    action: Action
    calendar: Calendar | None = None
    """`None` for whenever the market moves."""
    key: str = ""
    """The scenario table that set the calendar."""
    mornings: bool = False

    @classmethod
    def scheduled(cls, action: Action, schedule: Schedule, key: str, terms: Terms) -> "Duty":
        try:
            return cls(action, schedule.calendar(terms.start, YEAR * terms.years), key)
        except SettingError as error:
            raise error.inside(key) from None

    @classmethod
    def in_advance(cls, action: Action, months_apart: int, key: str, terms: Terms) -> "Duty":
        """On the first morning of each period."""
        period = months_apart * MONTH
        when = f"on the first day of every {describe_period(period).removeprefix('1 ')}"
        ticks = tuple(range(1, YEAR * terms.years, period))
        return cls(action, Calendar(ticks, when=when), key, mornings=True)

    def with_effect(self, action: Action) -> Iterator["Duty"]:
        """This duty, and the action that carries out its decisions if they lag."""
        yield self
        if self.calendar and self.calendar.lag:
            yield Duty(action, self.calendar.effects(f"the {self.action.name}"), self.key)


class Agent(Protocol):
    def duties(self, terms: Terms) -> Iterator[Duty]: ...

    def run(self, fund: Fund) -> Process: ...
