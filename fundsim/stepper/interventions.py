"""What a user can do to a path. Each takes place as the event with its `number`."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import attrs

from fundsim.config import load_scenario
from fundsim.config.schema import ProductChange
from fundsim.core.formatting import in_a_sentence
from fundsim.engine.trace import show_figure
from fundsim.errors import InputError
from fundsim.reports.words import in_words
from fundsim.simulation.input_hashes import data_hashes
from fundsim.simulation.plan import Plan, make_plan

_SCHEDULE = ("every", "on", "lag")
CHANGEABLE = (
    *(f"board.{key}" for key in (*_SCHEDULE, "bonus", "pensioner_bonus", "measures")),
    *("board.extraordinary_bonus", "board.meeting_cost", "risk_manager.meeting_cost"),
    *(f"risk_manager.{key}" for key in (*_SCHEDULE, "risk", "scale", "budget", "hedge")),
    *(f"collateral.{key}" for key in ("buffer", "call_below", "minimum", "release_above", "lag")),
    *(f"{body}.{key}" for body in ("board", "committee") for key in ("notice", "answer")),
    *(f"committee.{key}" for key in _SCHEDULE),
    *("risk_manager.escalation", "actuary.tariff", "product"),
)
"""The fund's policies. Its markets, members and taxes are fixed for the whole path."""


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

    def __str__(self) -> str:
        return in_words(self.changes)

    def applied_to(self, plan: Plan) -> Plan:
        for key in self.changes:
            if not any(key == known or key.startswith(f"{known}.") for known in CHANGEABLE):
                raise InputError(
                    f'"{key}" cannot change along a path. These can: {", ".join(CHANGEABLE)}.'
                )
        old = plan.scenario
        today = plan.dates.date_of(self.tick + 1)
        sold = [change for change in old.product_changes.values() if change.on <= today]
        product = max(sold, key=lambda change: change.on).product if sold else old.product
        new = load_scenario(attrs.evolve(old, product=product), self.changes, label="set")
        if new.collateral and not old.collateral:
            raise InputError("This fund has no [collateral], and cannot get one along a path.")
        if data_hashes(new).keys() - data_hashes(old).keys():
            raise InputError("A file cannot be brought in along a path.")
        changes = dict(old.product_changes)
        if new.product and new.product != product:  # rights already earned keep their terms
            changes = {name: change for name, change in changes.items() if change.on != today}
            changes[f"set in event {self.number}"] = ProductChange(on=today, product=new.product)
        run = attrs.evolve(new.run, step="business day") if plan.dates.business_ticks else new.run
        amended = make_plan(
            attrs.evolve(new, run=run, product=old.product, product_changes=changes)
        )
        if amended.step < plan.step or amended.dates != plan.dates:
            raise InputError(
                "That needs the market to move more often, which would be another path. "
                "Start again with run.step set to a week, a day or a business day."
            )
        return amended


Intervention: TypeAlias = Shock | Ruling | Amendment
