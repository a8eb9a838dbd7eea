"""When an agent acts, as the plan needs to know it."""

from collections.abc import Iterator

import attrs

from fundsim.core.actions import Action
from fundsim.core.hooks import AgentHooks
from fundsim.core.schedule import Calendar, Days
from fundsim.core.ticks import MONTH, YEAR, describe_period, parse_lag
from fundsim.errors import SettingError
from fundsim.liabilities import LiabilityAssumptions


@attrs.frozen
class ScheduledAction:
    """An action, and when it is done. An agent yields these from `scheduled_actions(terms)`.

    `ScheduledAction(action)` is done whenever the market moves. The class methods make the others.

    Attributes
    ----------
    action : Action
        What is done.
    key : str
        The scenario's table that set its calendar, to be named in errors.
    lag : int
        The ticks from a decision to its effect.
    """

    action: Action
    calendar: Calendar | None = None
    """`None` for whenever the market moves."""
    key: str = ""
    lag: int = 0
    mornings: bool = False
    is_on_call: bool = False
    yields_to_step: bool = False
    """Whether it is done at each market move instead, where those are further apart."""

    @classmethod
    def monthly(cls, action: Action, key: str, terms: LiabilityAssumptions) -> "ScheduledAction":
        """Schedule an action for each month's end, or for each market move if those are rarer.

        Parameters
        ----------
        action : Action
            What is done.
        key : str
            The table to name in errors.
        terms : object
            As `scheduled_actions` is given them.
        """
        month_ends = cls.scheduled(action, Days(every="month"), key, terms)
        return attrs.evolve(month_ends, yields_to_step=True)

    @classmethod
    def scheduled(
        cls, action: Action, days: Days, key: str, terms: LiabilityAssumptions
    ) -> "ScheduledAction":
        """Schedule an action for the days of a `Schedule`, with its lag.

        Parameters
        ----------
        action : Action
            What is done.
        days : Schedule
            When.
        key : str
            The table to name in errors.
        terms : object
            As `scheduled_actions` is given them.
        """
        try:
            calendar = (
                None if days.at_every_step else days.calendar(terms.start, YEAR * terms.years)
            )
        except SettingError as error:
            raise error.inside(key) from None
        return cls(action, calendar, key, parse_lag(AgentHooks(days).lag))

    @classmethod
    def on_call(cls, action: Action, when: str, key: str = "", lag: int = 0) -> "ScheduledAction":
        """Schedule an action that has no days of its own, but follows a call or a decision.

        Parameters
        ----------
        action : Action
            What is done.
        when : str
            Those occasions, in words.
        key : str
            The table to name in errors.
        lag : int, optional
            The ticks that it then waits.
        """
        return cls(action, Calendar((), when), key, lag, is_on_call=True)

    @classmethod
    def in_advance(
        cls, action: Action, months_apart: int, key: str, terms: LiabilityAssumptions
    ) -> "ScheduledAction":
        """Schedule an action for the first morning of each period.

        Parameters
        ----------
        action : Action
            What is done.
        months_apart : int
            The period.
        key : str
            The table to name in errors.
        terms : object
            As `scheduled_actions` is given them.
        """
        period = months_apart * MONTH
        when = f"on the first day of every {describe_period(period).removeprefix('1 ')}"
        ticks = tuple(range(1, YEAR * terms.years, period))
        return cls(action, Calendar(ticks, when=when), key, mornings=True)

    @classmethod
    def once(
        cls, action: Action, tick: int, key: str = "", when: str = "once"
    ) -> "ScheduledAction":
        """Schedule an action for one day.

        Parameters
        ----------
        action : Action
            What is done.
        tick : int
            The day, counted from the opening at 0.
        key : str
            The table to name in errors.
        when : str, optional
            That day, in words.
        """
        return cls(action, Calendar((tick,), when), key)

    def fits(self, step: int) -> bool:
        """Tell whether it always follows a market move, if those come a `step` apart."""
        days = self.calendar.ticks if self.calendar and not self.yields_to_step else ()
        after_the_move = 1 if self.mornings else 0  # a morning follows the move of the day before
        return not (self.lag % step or any((tick - after_the_move) % step for tick in days))

    def with_effect(self, action: Action) -> Iterator["ScheduledAction"]:
        """Yield this action, and the `action` that carries out its decisions if they lag."""
        yield self
        if self.lag:
            decided_on = self.calendar.ticks if self.calendar else ()
            days = tuple(tick + self.lag for tick in decided_on)
            when = f"{describe_period(self.lag)} after the {self.action.name}"
            yield ScheduledAction(action, Calendar(days, when), self.key, is_on_call=True)
