"""What a rule is shown when it is asked to decide."""

import datetime
from collections.abc import Callable
from typing import Protocol, TypeVar

import attrs

from fundsim import kernels
from fundsim.clock import Timeline
from fundsim.core.arrays import Amount, Array
from fundsim.engine.memory import Memory
from fundsim.engine.trace import Trace
from fundsim.markets import Curve, Economy
from fundsim.risk import ExpectedShortfall

A = TypeVar("A", bound=Amount)


class Surroundings(Protocol):
    """What a view looks up only if a rule asks for it."""

    trace: Trace | None
    memory: Memory
    timeline: Timeline
    economy: Economy
    measure: ExpectedShortfall
    opening_funding_ratio: float

    @property
    def date(self) -> datetime.date: ...
    @property
    def price_index(self) -> Amount: ...
    @property
    def pension_index(self) -> Array: ...
    @property
    def guaranteed_share(self) -> Amount | None: ...
    def risk_budget(self, surplus: Array, reserve: Array) -> Array: ...
    def would_order(self, report: "View") -> Amount: ...


@attrs.define(eq=False)
class Explained:
    _fund: Surroundings

    @property
    def date(self) -> datetime.date:
        return self._fund.date

    @property
    def price_index(self) -> Amount:
        """Consumer prices, 1 at the opening."""
        return self._saw("price_index", self._fund.price_index)

    @property
    def tracing(self) -> bool:
        """Whether anyone is listening. Ask before working out numbers only to explain them."""
        return self._fund.trace is not None

    def explain(self, template: str, *values: object) -> None:
        """Say why, when a path is replayed. `{:.1%}` shows an array's entry for that path."""
        if self._fund.trace:
            self._fund.trace.say(template, values)

    def _saw(self, name: str, amount: A) -> A:
        if self._fund.trace:
            self._fund.trace.see(name, amount)
        return amount


@attrs.define(eq=False)
class View(Explained):
    """The fund as it has been reported, with one entry a path in each array.

    The arrays are read-only, and some move with the books: copy one to keep it. On a replayed
    path, whatever a rule reads here is listed in the event as what it saw.
    """

    _reserve: Array
    _surplus: Array
    _exposure: Array
    _shortfall: Callable[[], Array]

    @property
    def reserve(self) -> Array:
        """The value of all the members' rights."""
        return self._saw("reserve", self._reserve)

    @property
    def guarantees(self) -> Array:
        """What there is to hedge: the reserve, less market units and any spread provision."""
        share = self._fund.guaranteed_share
        return self._saw("guarantees", self._reserve if share is None else share * self._reserve)

    @property
    def surplus(self) -> Array:
        return self._saw("surplus", self._surplus)

    @property
    def assets(self) -> Array:
        """Net assets: the reserve plus the surplus."""
        return self._saw("assets", self._reserve + self._surplus)

    @property
    def funding_ratio(self) -> Array:
        return self._saw("funding_ratio", kernels.funding_ratio(self._surplus, self._reserve))

    @property
    def exposure(self) -> Array:
        """The amount in the risky portfolio."""
        return self._saw("exposure", self._exposure)

    @property
    def target(self) -> Amount:
        """The exposure that the risk manager would order now. Not for risk rules themselves."""
        return self._saw("target", self._fund.would_order(self))

    @property
    def shortfall(self) -> Array:
        """The portfolio's estimated expected shortfall, per unit of exposure."""
        return self._saw("shortfall", self._shortfall())

    @property
    def least_shortfall(self) -> float:
        """That of a volatility of 0.1% a year. An estimate can be zero, so divide by no less."""
        return self._fund.measure.least

    @property
    def volatility(self) -> Array:
        """The portfolio's estimated yearly volatility."""
        return self._saw("volatility", self._fund.measure.volatility(self._shortfall()))

    @property
    def curve(self) -> Curve:
        """Today's, before tax."""
        return self._fund.economy.curve

    @property
    def is_opening(self) -> bool:
        return self._fund.timeline.tick == 0

    @property
    def risk_budget(self) -> Array:
        """The most expected shortfall that the fund may carry."""
        return self._saw("risk_budget", self._fund.risk_budget(self._surplus, self._reserve))

    @property
    def pension_index(self) -> Array:
        """What bonuses have made of a pension of 1 at the opening."""
        return self._saw("pension_index", self._fund.pension_index)

    @property
    def opening_funding_ratio(self) -> float:
        return self._fund.opening_funding_ratio

    def recall(self, name: str, default: Amount) -> Array:
        """What this rule last remembered under a name, or the default where it has not yet."""
        return self._fund.memory.recall(name, default)

    def remember(self, name: str, value: Amount) -> None:
        """Keep a number a path for this rule's next decision."""
        self._fund.memory.remember(name, value)

    def after_bonus(self, factor: Amount) -> "View":
        """The fund as it will look once guarantees have been multiplied by this factor."""
        cost = self._reserve * (factor - 1)
        return attrs.evolve(self, reserve=self._reserve + cost, surplus=self._surplus - cost)
