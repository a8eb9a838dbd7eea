"""The fund's day: everything that the built-in agents do, and what each action waits for."""

from collections.abc import Iterator
from typing import Protocol

import attrs

from fundsim.clock import MONTH, YEAR, Action, Calendar, Days, Process, describe_period, parse_lag
from fundsim.engine.fund import Fund
from fundsim.errors import SettingError
from fundsim.liabilities import LiabilityAssumptions

OPENING = Action("opening", "actuary")

# Mornings: what is due in advance is paid before the day's market has moved.
DYING_OUT = Action("dying out", "cohorts", follows="opening")
JOINING = Action("joining", "cohorts", follows="dying out")
RESET = Action("reset", "cohorts", follows="joining")
CONVERSION = Action("conversion", "cohorts", follows="reset")
RECALCULATION = Action("recalculation", "cohorts", follows="conversion")
RETIREMENT = Action("retirement", "cohorts", follows="recalculation")
COHORT_RECORD = Action("cohort record", "recorder", follows="retirement")
CONTRIBUTION = Action("contribution", "cohorts", follows="cohort record")
PENSIONS = Action("pensions", "payroll", follows="contribution")

# Evenings: first the books are brought up to date…
MARKET = Action("market", "market", follows="pensions")
VALUATION = Action("valuation", "actuary", follows="market")
ARREARS = Action("pensions in arrears", "payroll", follows="valuation")
TAX = Action("tax", "treasurer", follows="pensions in arrears")
TAX_PAYMENT = Action("tax payment", "treasurer", follows="tax")
EXPENSES = Action("expenses", "treasurer", follows="tax payment")
SETTLEMENT = Action("trading costs", "dealer", follows="expenses")
DEATHS = Action("deaths", "registrar", follows="trading costs")
NEW_BASIS = Action("new basis", "actuary", follows="deaths")
BASIS = Action("basis", "actuary", follows="new basis")
INDEXATION = Action("indexation", "registrar", follows="basis")
SOLVENCY = Action("solvency check", "supervisor", follows="indexation")

# …then figures are sent to those who decide…
INVESTMENT_REPORT = Action("investment report", "treasurer", follows="solvency check")
VALUATION_REPORT = Action("valuation report", "actuary", follows="investment report")
APPRAISAL = Action("appraisal", "appraiser", follows="valuation report")
REPORT_ARRIVAL = Action("report arrives", "treasurer", follows="appraisal")

# …and then decisions are made. An earlier decision that falls due comes before the next one.
NEW_TARIFF = Action("new tariff", "actuary", follows="valuation")
TARIFF = Action("tariff", "actuary", follows="new tariff")
BONUS_DUE = Action("bonus due", "board", follows="report arrives")
BONUS = Action("bonus", "board", follows="bonus due")
EXTRA_MEETING = Action("extraordinary meeting", "board", follows="bonus")
HEDGE_RESET = Action("hedge reset", "risk manager", follows="extraordinary meeting")
TRADE = Action("trade", "risk manager", follows="hedge reset")
RISK_REVIEW = Action("risk review", "risk manager", follows="trade")
EXTRA_REVIEW = Action("extra risk review", "risk manager", follows="risk review")
DEALING = Action("dealing", "dealer", follows="extra risk review")

RECORD = Action("record", "recorder", follows=("dealing", "tariff"))
FINAL_BONUS = Action("final bonus", "liquidator", follows="record")
WIND_UP = Action("wind-up", "liquidator", follows="final bonus")

AGENDA = tuple(value for value in list(globals().values()) if isinstance(value, Action))


@attrs.frozen
class ScheduledAction:
    """An action, and when it is done."""

    action: Action
    calendar: Calendar | None = None
    """`None` for whenever the market moves."""
    key: str = ""
    """The scenario table that set the calendar."""
    lag: int = 0
    mornings: bool = False
    is_on_call: bool = False

    @classmethod
    def scheduled(
        cls, action: Action, days: Days, key: str, terms: LiabilityAssumptions
    ) -> "ScheduledAction":
        try:
            calendar = (
                None if days.at_every_step else days.calendar(terms.start, YEAR * terms.years)
            )
        except SettingError as error:
            raise error.inside(key) from None
        return cls(action, calendar, key, parse_lag(getattr(days, "lag", "none")))

    @classmethod
    def on_call(cls, action: Action, when: str, key: str = "", lag: int = 0) -> "ScheduledAction":
        """On no days that are known in advance, but a lag after something else."""
        return cls(action, Calendar((), when), key, lag, is_on_call=True)

    @classmethod
    def in_advance(
        cls, action: Action, months_apart: int, key: str, terms: LiabilityAssumptions
    ) -> "ScheduledAction":
        """On the first morning of each period."""
        period = months_apart * MONTH
        when = f"on the first day of every {describe_period(period).removeprefix('1 ')}"
        ticks = tuple(range(1, YEAR * terms.years, period))
        return cls(action, Calendar(ticks, when=when), key, mornings=True)

    def fits(self, step: int) -> bool:
        """Whether it always follows a market move of this length."""
        days = self.calendar.ticks if self.calendar else ()
        return not (self.lag % step or any((tick - self.mornings) % step for tick in days))

    def with_effect(self, action: Action) -> Iterator["ScheduledAction"]:
        """This duty, and the action that carries out its decisions if they lag."""
        yield self
        if self.lag:
            days = tuple(tick + self.lag for tick in (self.calendar.ticks if self.calendar else ()))
            when = f"{describe_period(self.lag)} after the {self.action.name}"
            yield ScheduledAction(action, Calendar(days, when), self.key, is_on_call=True)


class Agent(Protocol):
    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]: ...

    def run(self, fund: Fund) -> Process: ...
