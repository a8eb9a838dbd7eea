"""What a user can do to a path. Each takes place as the event with its `number`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from fundsim.config.changes import Change
from fundsim.core.words import Words
from fundsim.engine.trace import show_decision
from fundsim.errors import InputError
from fundsim.reports.words import in_words
from fundsim.simulation.plan import ByHand, Plan, make_plan
from fundsim.stepper.shocks import Shock


@attrs.frozen
class Ruling:
    number: int
    kind: str
    value: float

    def __attrs_post_init__(self) -> None:
        if self.kind == "bonus" and not -0.5 <= self.value <= 0.5:
            raise InputError(
                f"A change in pensions of {100 * self.value:g}% is not from -50% to 50%. "
                "For two per cent, write 2%."
            )
        if self.kind == "rebalancing" and not 0 <= self.value <= 1:
            raise InputError(
                f"A rebalancing of {self.value:g} is not from 0 to 1. It is the share of the way "
                "back to the target weights: for half, write 50%."
            )
        if not (math.isfinite(self.value) and abs(self.value) < 1e18):
            raise InputError(f"The {self.kind} is {self.value:g}, which is no amount.")
        if self.kind == "top-up" and self.value < 0:
            raise InputError("A top-up cannot be negative. To call nothing, write 0.")

    def __str__(self) -> str:
        return f"the {self.kind} set to {show_decision(self.kind, self.value)}"


@attrs.frozen
class Amendment:
    number: int
    tick: int
    changes: Mapping[str, Any]
    dated_before: int = 0
    """How many of the scenario's own changes of rules have been made by then."""

    def __str__(self) -> str:
        return in_words(self.changes)


def amended(plan: Plan, amendments: Sequence[Amendment]) -> Plan:
    """Plan a path with the changes of rules that its user has made."""
    if not amendments:
        return plan
    by_hand = [
        ByHand(
            Change(plan.dates.date_of(each.tick + 1), each.changes, "set"),
            each.tick,
            each.dated_before,
        )
        for each in amendments
    ]
    new = make_plan(plan.scenario, by_hand)
    if new.step < plan.step or new.dates != plan.dates:
        raise InputError(
            "That needs the market to move more often, which would be another path. "
            "Start again with run.step set to a week, a day or a business day."
        )
    return new


Intervention: TypeAlias = Shock | Ruling | Amendment


def described(intervention: Intervention, words: Words) -> str:
    """Name an intervention in a fund's own terms."""
    if not isinstance(intervention, Ruling):
        return words.say(str(intervention))
    value = show_decision(intervention.kind, intervention.value, words)
    return words.say(f"the {intervention.kind} set to {value}")
