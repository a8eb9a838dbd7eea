"""What a user can do to a path. Each takes place as the event with its `number`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import attrs

from fundsim.config.changes import Change
from fundsim.core.formatting import in_a_sentence
from fundsim.engine.trace import show_figure
from fundsim.errors import InputError
from fundsim.reports.words import in_words
from fundsim.simulation.plan import ByHand, Plan, make_plan


@attrs.frozen
class Shock:
    number: int
    rates: float = 0.0
    portfolio: float = 0.0
    market_portfolio: float = 0.0
    longevity: float = 0.0

    def __attrs_post_init__(self) -> None:
        for name, low, high, example in (
            ("rates", -0.1, 0.1, "0.01 or 1% is a rise of one point"),
            ("portfolio", -0.99, 1, "for a fifth, write 0.2 or 20%"),
            ("market_portfolio", -0.99, 1, "for a fifth, write 0.2 or 20%"),
            ("longevity", -0.9, 0.9, "0.1 or 10% lowers mortality by a tenth"),
        ):
            if not low <= (size := getattr(self, name)) <= high:
                raise InputError(
                    f"A shock to {name} of {size:g} is not from {low} to {high}: {example}."
                )

    def __str__(self) -> str:
        parts = (
            (self.rates, "a {} in interest rates of {:g} basis points", 1e4),
            (self.portfolio, "a {} in the portfolio of {:g}%", 100),
            (self.market_portfolio, "a {} in market units of {:g}%", 100),
            (-self.longevity, "a {} in mortality of {:g}%", 100),
        )
        phrases = [
            phrase.format("rise" if size > 0 else "fall", scale * abs(size))
            for size, phrase, scale in parts
            if size
        ]
        return in_a_sentence(phrases or ["no shock"])


@attrs.frozen
class Ruling:
    number: int
    kind: str
    value: float

    def __attrs_post_init__(self) -> None:
        if self.kind == "bonus" and not -0.5 <= self.value <= 0.5:
            raise InputError(
                f"A bonus of {self.value:g} is not from -0.5 to 0.5. For 2%, write 0.02 or 2%."
            )
        if not (math.isfinite(self.value) and abs(self.value) < 1e18):
            raise InputError(f"The {self.kind} is {self.value:g}, which is no amount.")
        if self.kind == "top-up" and self.value < 0:
            raise InputError("A top-up cannot be negative. To call nothing, write 0.")

    def __str__(self) -> str:
        return f"the {self.kind} set to {show_figure(self.kind, self.value)}"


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
