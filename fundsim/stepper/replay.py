"""One path with a cursor on it."""

import copy
import datetime
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from fundsim.config import Scenario, plain
from fundsim.core.formatting import in_a_sentence
from fundsim.core.ticks import DAY
from fundsim.core.words import Words
from fundsim.engine.balance_sheet import BalanceSheet
from fundsim.engine.trace import Event
from fundsim.errors import InputError, RuleError, suggest
from fundsim.simulation.exposures import check_exposed
from fundsim.simulation.plan import Plan
from fundsim.stepper.cause_tree import Cause
from fundsim.stepper.causes import Inquiry
from fundsim.stepper.figures import (
    FIGURES,
    class_figures,
    figure_named,
    parse_condition,
    parse_date,
)
from fundsim.stepper.interventions import Amendment, Intervention, Ruling
from fundsim.stepper.shocks import Shock, shocks_on_offer, sizes_by_class
from fundsim.stepper.tracer import Landmark, Tracer
from fundsim.stepper.wording import nature_of, wording_of

DECISIONS = {
    "bonus": "board",
    "exposure": "risk manager",
    "rebalancing": "risk manager",
    "top-up": "trustees",
}
"""What a user can overrule, and whose seat it is decided in."""
SEATS = tuple(dict.fromkeys(DECISIONS.values()))

_MOST_INTERVENTIONS = 1000


class _Earlier(NamedTuple):
    """How a replay stood before an intervention."""

    interventions: tuple[Intervention, ...]
    position: int


def is_for_seat(event: Event | None, seat: str | None) -> bool:
    """Tell whether an event has a decision that belongs to the seat which a user has taken."""
    return bool(seat and event and event.decision and DECISIONS.get(event.decision.kind) == seat)


class Replay:
    """One path with a cursor on it, as `fundsim.replay` opens it.

    Iterate over it, or call `step`, to get each event as it happens. Going back reads what was
    recorded. An intervention changes this replay from its cursor on, and drops any later ones.
    `undo` brings them back, and `fork` keeps the original beside it.

    Attributes
    ----------
    path : int
        The path's number.
    position : int
        The number of the current event, or 0 before the first.
    seat : str or None
        If it is "board" or "risk manager", moves forward stop at each of that agent's decisions.
    interventions : tuple
        The shocks, rulings and changes of rules so far.
    difference : str
        In a fork that has another scenario than the original, how that differs.
    """

    def __init__(self, plan: Plan, path: int) -> None:
        if (
            isinstance(path, bool)
            or not isinstance(path, int | np.integer)
            or not 0 <= path < 2**62
        ):
            raise InputError(f"path is {path!r}, but must be a whole number from 0.")
        self.path = int(path)
        self.position = 0
        self.seat: str | None = None
        self.interventions: tuple[Intervention, ...] = ()
        self.difference = ""
        self._plan = plan
        self._recorded: list[Event] = []
        self._pensions: dict[int, Mapping[tuple[int, str | None], float]] = {}
        self._tracer: Tracer | None = None
        self._landmarks: list[Landmark] = []
        self._earlier: tuple[_Earlier, ...] = ()

    # Where it stands

    @property
    def scenario(self) -> Scenario:
        """The scenario as it stood at the opening."""
        return self._plan.scenario

    @property
    def events(self) -> list[Event]:
        """Everything that has happened so far."""
        return self._recorded[: self.position]

    @property
    def event(self) -> Event | None:
        """The current event, or `None` before the first."""
        return self._recorded[self.position - 1] if self.position else None

    @property
    def date(self) -> datetime.date:
        """The day of the current event."""
        return self.event.date if self.event else self.scenario.run.start - datetime.timedelta(1)

    @property
    def balance_sheet(self) -> BalanceSheet:
        """The books after the current event."""
        return self.event.after if self.event else BalanceSheet(*[0.0] * 9)

    @property
    def pension_index(self) -> float:
        """What bonuses have made of a pension of 1 at the opening."""
        return self.event.pension_index if self.event else 1.0

    @property
    def words(self) -> Words:
        """How the fund is spoken of, under the rules that hold at the cursor."""
        plan = self._plan
        return self.event.words if self.event else wording_of(plan, plan.scenario, ()).words

    @property
    def nature(self) -> str:
        """Whether the path is "random", replays "history", or is "fixed" by its assumptions."""
        return nature_of(self._plan)

    @property
    def has_ended(self) -> bool:
        """Whether no event is left after the cursor."""
        return self._peek(self.position + 1) is None

    def whole(self) -> list[Event]:
        """Every event to the end of the path. The cursor stays where it is."""
        while self._peek(len(self._recorded) + 1):
            pass
        return list(self._recorded)

    def pensions(self, born: int, group: str | None = None) -> list[tuple[int, float]]:
        """Follow one member's yearly pension.

        Parameters
        ----------
        born : int
            The member's year of birth.
        group : str, optional
            The member's group. By default, it is the mean over the whole cohort.

        Returns
        -------
        list of (int, float)
            The number of each event that has changed it, and the pension afterwards.
        """
        groups = self.scenario.members.groups if self.scenario.members else {}
        if group is not None and group not in groups:
            hint = suggest(group, groups) if groups else "This fund has no groups."
            raise InputError(f'There is no group "{group}". {hint}')
        who = born, group
        return [(number, own[who]) for number, own in self._pensions.items() if who in own]

    # Moving

    def step(self) -> Event | None:
        """Let the next agent act. `None` when the path has ended."""
        event = self._peek(self.position + 1)
        if event is not None:
            self.position += 1
        return event

    def __iter__(self) -> Iterator[Event]:
        return iter(self.step, None)

    def run(self) -> "Replay":
        """Go to the end."""
        self._advance(lambda event: False)
        return self

    def next(self, to: int | str = 1) -> Event | None:
        """Move forward.

        Parameters
        ----------
        to : int or str, optional
            A number of events, "month" or "year" for the end of one, or the name of an agent or an
            action. "rebalancing" is the next dealing that brings the weights back.

        Returns
        -------
        Event or None
            The event that the cursor is then on.
        """
        if isinstance(to, int):
            goal = self.position + to
            return self._advance(lambda event: event.number >= goal) if to > 0 else self.event
        return self._advance(self._landmark(to))

    def back(self, to: int | str = 1) -> Event | None:
        """Move back.

        Parameters
        ----------
        to : int or str, optional
            As in `next`.

        Returns
        -------
        Event or None
            The event that the cursor is then on.
        """
        if isinstance(to, int):
            self.position = max(self.position - max(to, 0), 0)
        else:
            earlier = reversed(self._recorded[: max(self.position - 1, 0)])
            found = next(filter(self._landmark(to), earlier), None)
            self.position = found.number if found else 0
        return self.event

    def until(self, condition: str | Callable[[Event], bool]) -> Event | None:
        """Move forward until a condition holds.

        Parameters
        ----------
        condition : str or callable
            Text such as "funding_ratio < 1.05", or a function of an `Event`.

        Returns
        -------
        Event or None
            The first event after which it holds, or `None` if it never does.
        """
        holds = (
            parse_condition(condition, self.figures) if isinstance(condition, str) else condition
        )
        start = self.position
        event = self._advance(holds)
        return event if event and self.position > start and holds(event) else None

    def go_to(self, place: int | str | datetime.date) -> Event | None:
        """Jump to another place on the path.

        Parameters
        ----------
        place : int, str or datetime.date
            An event's number, or a date, which stands for the last event on or before it.

        Returns
        -------
        Event or None
            The event that the cursor is then on.
        """
        if isinstance(place, int):
            self._peek(place)
            self.position = min(max(place, 0), len(self._recorded))
            return self.event
        day = parse_date(place) if isinstance(place, str) else place
        self.position = 0
        while event := self._peek(self.position + 1):
            if event.date > day:
                break
            self.position += 1
        return self.event

    # Why?

    def why(self, figure: str | None = None, depth: int = 2) -> Cause:
        """Trace the current event, or a figure, back to its causes.

        Parameters
        ----------
        figure : str, optional
            One of `figures`, such as "surplus" or "equity_weight".
        depth : int, optional
            How many decisions back to go.

        Returns
        -------
        Cause
            A tree of causes.
        """
        name = figure_named(figure, self.figures) if figure else None
        if not self.event:
            raise InputError("Nothing has happened yet. Take a step first.")
        return Inquiry(self._recorded).answer(self.position, depth, name)

    # What if?

    def fork(self) -> "Replay":
        """A copy at the same place, which meets the same later shocks."""
        twin = copy.copy(self)
        # What is known of the future holds until it acts.
        twin._forget_from(len(self._recorded) + 1)
        return twin

    def shock(
        self,
        *,
        rates: float = 0.0,
        portfolio: float = 0.0,
        market_portfolio: float = 0.0,
        longevity: float = 0.0,
        equities: float = 0.0,
        spreads: float = 0.0,
        currency: float = 0.0,
        inflation: float = 0.0,
        classes: Mapping[str, float] | None = None,
        **by_class: float,
    ) -> Event:
        """Move markets or mortality in an instant.

        Parameters
        ----------
        rates : float, optional
            A lasting shift of the whole curve. 0.01 is a rise of one point.
        portfolio, market_portfolio : float, optional
            A return on the fund's portfolio, and on the members' market units.
        longevity : float, optional
            The share by which mortality falls for good.
        equities : float, optional
            A return on shares, which each class takes its part in.
        spreads : float, optional
            A rise in credit spreads.
        currency, inflation : float, optional
            What foreign currencies gain, and what consumer prices rise by.
        classes : dict, optional
            A further return on single classes, by name.
        **by_class : float
            The same, for a class whose name is none of the above: `property=-0.2`.

        Returns
        -------
        Event
            The shock.
        """
        if longevity and not self.scenario.members:
            raise InputError("This fund has no members, so longevity does not touch it.")
        shock = Shock(
            self._next_opening(),
            rates=rates,
            portfolio=portfolio,
            market_portfolio=market_portfolio,
            longevity=longevity,
            equities=equities,
            spreads=spreads,
            currency=currency,
            inflation=inflation,
            classes=sizes_by_class(self._plan, classes or {}, by_class),
        )
        check_exposed(self._plan, shock.sizes)
        return self._intervene(shock)

    def overrule(self, value: float, decision: str | None = None) -> Event:
        """Decide in an agent's place: in this event if it has such a decision, or else in the next.

        Parameters
        ----------
        value : float
            The bonus as a fraction, or the exposure or the top-up as an amount. A rebalancing is
            the share of the way back to the target weights, from 0 to 1.
        decision : {"bonus", "exposure", "rebalancing", "top-up"}, optional
            By default, that of the current event.

        Returns
        -------
        Event
            The event that was overruled.
        """
        event = self._next_decision(decision)
        assert event.decision
        assets = event.before.reserve + event.before.surplus
        if event.decision.kind == "top-up" and value > max(assets, event.decision.proposed):
            raise InputError(
                f"A top-up of {event.words.money(value)} is more than the fund has. Its assets are "
                f"{event.words.money(assets)}."
            )
        return self._repeat_ruling(value, decision)

    def _repeat_ruling(self, value: float, decision: str | None = None) -> Event:
        """Overrule without asking if the fund can afford it, as a saved walk-through must."""
        event = self._next_decision(decision)
        assert event.decision
        return self._intervene(Ruling(event.number, event.decision.kind, float(value)))

    def _next_decision(self, decision: str | None) -> Event:
        kinds = list(DECISIONS)
        if decision is not None and decision not in kinds:
            raise InputError(f'There is no decision "{decision}". {suggest(decision, kinds)}')
        is_at_decision = self.event and self.event.decision and self.event.decision.kind in kinds
        if decision is None and not is_at_decision:
            choice = self.words.say(in_a_sentence(self.decisions, "or"))
            raise InputError(f"This event is no decision. Say which to overrule: {choice}.")
        number = max(self.position, 1)
        while event := self._peek(number):
            if event.decision and event.decision.kind in ([decision] if decision else kinds):
                return event
            number += 1
        raise InputError(self.words.say(f"No {decision} is decided between here and the end."))

    def set(self, changes: Mapping[str, Any]) -> Event:
        """Change the fund's policies from now on.

        Parameters
        ----------
        changes : dict
            New values by dotted key. They are the keys that a scenario's `[changes]` can have.

        Returns
        -------
        Event
            The change of rules.
        """
        number = self._next_opening()
        tick = max(self._plan.dates.tick_of(self._recorded[number - 2].date), 0)
        by_hand = {each.number for each in self.interventions}
        dated_before = sum(
            event.action == "new rules" and event.number not in by_hand
            for event in self._recorded[: number - 1]
        )
        return self._intervene(Amendment(number, tick, plain(dict(changes)), dated_before))

    def undo(self) -> Event | None:
        """Take back the last intervention, and bring back any that it dropped.

        Returns
        -------
        Event or None
            The event that the cursor was on before it, and is now on again.
        """
        if not self._earlier:
            raise InputError("There is nothing to undo.")
        earlier = self._earlier[-1]
        self._forget_from(self.interventions[-1].number)
        self.interventions = earlier.interventions
        self._earlier = self._earlier[:-1]
        return self.go_to(earlier.position)

    def _keepsake(self) -> "Replay":
        """Give a copy to come back to. It holds no events from after the cursor, to save memory."""
        twin = copy.copy(self)
        twin._forget_from(self.position + 1)
        return twin

    def _next_opening(self) -> int:
        """Find the first event from the cursor on in whose place the books are up to date."""
        number = self.position + 1
        opening_day = self.scenario.run.start
        while event := self._peek(number):
            is_too_early = event.date < opening_day and event.action not in ("shock", "new rules")
            if not (is_too_early or self._awaits_valuation(number)):
                return number
            number += 1
        raise InputError("The path has ended. Go back first.")

    def _awaits_valuation(self, number: int) -> bool:
        """Tell whether the market moved before this event, and the actuary has yet to follow."""
        earlier = (self._recorded[n].action for n in range(number - 2, -1, -1))
        return next((each for each in earlier if each in ("market", "valuation")), "") == "market"

    def _intervene(self, intervention: Intervention) -> Event:
        earlier = tuple(each for each in self.interventions if each.number < intervention.number)
        if len(earlier) >= _MOST_INTERVENTIONS:
            raise InputError(f"A path takes at most {_MOST_INTERVENTIONS} interventions.")
        trial = copy.copy(self)
        trial.interventions = (*earlier, intervention)
        trial._earlier = (*self._earlier, _Earlier(self.interventions, self.position))
        trial._forget_from(intervention.number)
        event = trial.go_to(intervention.number)
        assert event
        vars(self).update(vars(trial))  # only now, so that a refused one leaves all as it was
        return event

    # Recording

    def _forget_from(self, number: int) -> None:
        self._recorded = self._recorded[: number - 1]
        self._landmarks = [each for each in self._landmarks if each.events + 1 < number]
        self._tracer = None
        self._pensions = {own: each for own, each in self._pensions.items() if own < number}

    def _peek(self, number: int) -> Event | None:
        """Give the event with this number, simulating up to it if need be."""
        while len(self._recorded) < number:
            tracer = self._tracer or Tracer(self._plan, self.path, self.interventions)
            self._tracer = tracer
            try:
                if tracer.count < len(self._recorded):
                    tracer.pass_over(self._landmarks)
                event = tracer.step()
            except RuleError:
                self._tracer = None  # it has stopped in mid-event
                raise
            if not event:
                return None
            if event.number > len(self._recorded):
                if self._changes_pensions(event):
                    self._pensions[event.number] = tracer.pensions()
                self._recorded.append(event)
                if tracer.landmark:
                    self._landmarks.append(tracer.landmark)
        return self._recorded[number - 1] if number > 0 else None

    def _changes_pensions(self, event: Event) -> bool:
        """Tell whether the members' pensions are to be recorded after an event.

        A morning's contributions count as one change.
        """
        if event.action == "contribution" or not self.scenario.members:
            return False
        follows_them = bool(self._recorded) and self._recorded[-1].agent.startswith("cohort")
        causes = {posting.cause for posting in event.postings}
        is_own = event.agent.startswith("cohort")
        is_payday = event.action in ("pensions", "pensions in arrears")
        opens_year = event.date.month == self.scenario.run.start.month
        return (
            (follows_them and not is_own)
            or bool(causes & {"opening", "bonus", "pensioner bonus", "indexation"})
            or event.action in ("lump sums at retirement", "allocation", "change of contract")
            or (is_payday and opens_year)  # a variable annuity changes with no posting of its own
            or any(posting.is_agents_adjustment for posting in event.postings)
        )

    def _advance(self, arrived: Callable[[Event], bool]) -> Event | None:
        while event := self.step():
            if is_for_seat(event, self.seat) or arrived(event):
                break
        return self.event

    def _landmark(self, text: str) -> Callable[[Event], bool]:
        name = " ".join(text.lower().replace("_", " ").split())
        if name in ("day", "month", "year"):
            today = self.date

            def ends_period(event: Event) -> bool:
                if event.date == today:
                    return False
                later = self._peek(event.number + 1)
                parts = {"day": 3, "month": 2, "year": 1}[name]
                return not later or later.date.timetuple()[:parts] != event.date.timetuple()[:parts]

            return ends_period
        if name == "rebalancing" and self.scenario.holds_classes:
            return lambda event: event.rebalances
        name = {"cohorts": "cohort"}.get(name, name)
        if name not in self.landmarks and not (name.startswith("cohort") and self.scenario.members):
            raise InputError(
                f'There is no agent or action "{text[:40]}". {suggest(name, self.landmarks)}'
            )
        if "," in name and name.startswith("cohort") and self.scenario.members:
            group = name.partition(",")[2].strip()
            groups = [each.lower().replace("_", " ") for each in self.scenario.members.groups]
            if group not in groups:
                raise InputError(f'There is no group "{group[:40]}". {suggest(group, groups)}')
        return lambda event: (
            name
            in (
                event.agent.lower().replace("_", " "),
                event.action.lower(),
                event.agent.partition(" ")[0],
            )
        )

    @property
    def is_daily(self) -> bool:
        """Whether the market moves on every day, or on every business day."""
        return self._plan.step == DAY

    @property
    def figures(self) -> tuple[str, ...]:
        """What `why` and `until` can ask about."""
        accounts = (account.figure for account in self._plan.own_accounts)
        # A change of weights can bring in a class for what they leave in cash.
        latest = self._peek(max(len(self._recorded), 1)) if self.scenario.holds_classes else None
        return (*FIGURES, *accounts, *class_figures(latest.holdings if latest else ()))

    @property
    def decisions(self) -> list[str]:
        """What `overrule` can decide."""
        plan = self._plan
        scenarios = [plan.scenario, *(stage.scenario for stage in plan.stages)]
        meets = any(each.board.every.strip().lower() != "never" for each in scenarios)
        is_called = any(task.action == "extraordinary meeting" for task in plan.governance)
        changes = [each.changes for each in self.interventions if isinstance(each, Amendment)]
        is_changed = any(key.startswith("board") for each in changes for key in each)
        has = {
            "bonus": meets or is_called or is_changed,
            "rebalancing": self.scenario.holds_classes,
            "top-up": any(each.collateral for each in scenarios),
        }
        return [kind for kind in DECISIONS if has.get(kind, True)]

    @property
    def seats(self) -> list[str]:
        """Whose decisions a user can take over in this fund."""
        return list(dict.fromkeys(DECISIONS[kind] for kind in self.decisions))

    @property
    def shocks(self) -> list[str]:
        """What `shock` can move, as the terminal names it."""
        return shocks_on_offer(self._plan)

    @property
    def landmarks(self) -> list[str]:
        """What `next` and `back` can go to."""
        tasks = [task for task in self._plan.governance if task.agent != "recorder"]
        names = (name.lower() for task in tasks for name in (task.agent, task.action))
        trades = ["rebalancing"] if self.scenario.holds_classes else []
        return list(dict.fromkeys(["day", "month", "year", *names, *trades, "shock", "new rules"]))
