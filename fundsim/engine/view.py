"""What a rule is shown when it is asked to decide."""

import datetime
from collections.abc import Mapping
from typing import TypeVar

import attrs

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, first, read_only
from fundsim.core.ticks import YEAR
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.engine.books import Books
from fundsim.engine.bound_rule import BoundRule
from fundsim.engine.memory import RuleMemory
from fundsim.engine.outlook import Outlook
from fundsim.errors import MisuseError
from fundsim.markets import Curve
from fundsim.messages import Sounding

A = TypeVar("A", bound=Amount)


@attrs.define(eq=False)
class Explained:
    """What every rule is shown of the day, and how it tells a replay what it read and why."""

    _block: Block

    @property
    def date(self) -> datetime.date:
        """Today."""
        return self._block.books.date

    @property
    def price_index(self) -> Amount:
        """Consumer prices, 1 at the opening."""
        return self._saw("price_index", self._block.books.price_index)

    @property
    def tracing(self) -> bool:
        """Whether a path is being replayed. Ask before working out numbers only to explain."""
        return self._block.trace is not None

    def explain(self, template: str, *values: object) -> None:
        """Say why, when a path is replayed. It costs nothing in a bulk run.

        Parameters
        ----------
        template : str
            A format string, in which `{:money}` shows an amount.
        *values
            What fills it. Of an array, the replayed path's entry is shown.
        """
        if self._block.trace:
            self._block.trace.say(template, values)

    def _saw(self, name: str, amount: A) -> A:
        if self._block.trace:
            self._block.trace.see(name, amount)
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
    _reported_shortfall: Array | None = None
    _memory: BoundRule | None = None
    """That of the rule being asked."""
    _declared_rise: Amount | None = None
    """The factor on the pension index of the bonuses that are shown, but not yet booked."""

    @classmethod
    def true(cls, books: Books) -> "View":
        """Show the `books` as they are, for work that is no decision."""
        return cls._of_the_ledger(books._block)

    @classmethod
    def reported(cls, books: Books) -> "View":
        """Show the `books` without the news that has yet to arrive."""
        block: Block = books._block
        reporting = block.reporting
        if not reporting or reporting.shortfall is None:
            return cls._of_the_ledger(block)
        reserve, surplus, exposure = map(read_only, reporting.reported())
        return cls(block, reserve, surplus, exposure, reporting.shortfall)

    @classmethod
    def _of_the_ledger(cls, block: Block) -> "View":
        ledger = block.books.ledger
        return cls(
            block, ledger[Account.RESERVE], ledger[Account.SURPLUS], ledger[Account.PORTFOLIO]
        )

    @property
    def reserve(self) -> Array:
        """The value of all the members' rights."""
        return self._saw("reserve", self._reserve)

    @property
    def guarantees(self) -> Array:
        """What there is to hedge: the reserve, less market units and any spread provision."""
        share = self._block.books.guaranteed_share
        return self._saw("guarantees", self._reserve if share is None else share * self._reserve)

    @property
    def surplus(self) -> Array:
        """The assets less the reserve."""
        return self._saw("surplus", self._surplus)

    @property
    def assets(self) -> Array:
        """Net assets: the reserve plus the surplus."""
        return self._saw("assets", self._reserve + self._surplus)

    @property
    def funding_ratio(self) -> Array:
        """The assets over the reserve."""
        return self._saw("funding_ratio", kernels.funding_ratio(self._surplus, self._reserve))

    @property
    def exposure(self) -> Array:
        """The amount in the risky portfolio."""
        return self._saw("exposure", self._exposure)

    @property
    def investable(self) -> Array:
        """The exposure and the cash: what the portfolio could hold without borrowing."""
        books = self._block.books
        cash = books.investable - books[Account.PORTFOLIO]
        return self._saw("investable", self._exposure + cash)

    @property
    def weights(self) -> dict[str, Array]:
        """Each class's share of the portfolio. In one blended portfolio, those are its targets."""
        holdings = self._block.books.holdings
        shares = holdings.weights(as_reported=self._reported_shortfall is not None)
        weights = dict(zip(holdings.targets, map(read_only, shares), strict=True))
        for name, weight in weights.items():
            self._saw(f"{name}_weight", weight)
        return weights

    @property
    def target_weights(self) -> Mapping[str, float]:
        """The share of the portfolio that each class is meant to have today."""
        return self._block.books.holdings.targets

    @property
    def bond_cover(self) -> Array:
        """The amount of guarantees whose risk from rates the portfolio's bonds offset."""
        books = self._block.books
        return self._saw("bond_cover", books.bond_cover * (self._reserve / books.reserve))

    @property
    def target(self) -> Amount:
        """The exposure that the risk manager would order now. Not for risk rules themselves."""
        target: Amount = self._block.switchboard.send(Sounding(attrs.evolve(self)))
        return self._saw("target", target)

    @property
    def shortfall(self) -> Array:
        """The portfolio's estimated expected shortfall, per unit of exposure."""
        return self._saw("shortfall", self._shortfall())

    @property
    def least_shortfall(self) -> float:
        """The least shortfall to divide by, since an estimate can be zero.

        It is that of a volatility of 0.1% a year.
        """
        return self._block.risk.measure.least

    @property
    def volatility(self) -> Array:
        """The portfolio's estimated yearly volatility."""
        return self._saw("volatility", self._block.risk.measure.volatility(self._shortfall()))

    @property
    def curve(self) -> Curve:
        """Today's interest rates, before tax."""
        return self._block.books.curve

    @property
    def outlook(self) -> Outlook:
        """The pensions, valued at the return that the actuary expects."""
        return self._block.outlook

    @property
    def years(self) -> float:
        """The time since the opening. A rule that remembers an earlier one counts from that."""
        before = self._past.years if self._past else 0.0
        return before + self._block.books.tick / YEAR

    @property
    def price_index(self) -> Amount:
        """Consumer prices, 1 when `years` was 0."""
        index = self._block.books.price_index
        return self._saw("price_index", index * self._past.price_index if self._past else index)

    @property
    def _past(self) -> RuleMemory | None:
        return self._memory.past if self._memory else None

    @property
    def is_opening(self) -> bool:
        """Whether the fund is taking its opening positions."""
        return self._block.books.tick == 0

    @property
    def risk_budget(self) -> Array:
        """The most expected shortfall that the fund may carry."""
        return self._saw("risk_budget", self._block.risk.budget(self._surplus, self._reserve))

    @property
    def pension_index(self) -> Array:
        """What bonuses have made of a pension of 1 at the opening."""
        index = self._block.books.pension_index
        if self._past:
            index = index * self._past.pension_index
        if self._declared_rise is not None:
            index = index * self._declared_rise
        return self._saw("pension_index", index)

    @property
    def opening_funding_ratio(self) -> float:
        """The funding ratio that the scenario starts from."""
        return self._block.books.opening_funding_ratio

    def recall(self, name: str, default: Amount) -> Array:
        """Read what this rule has remembered.

        Parameters
        ----------
        name : str
            What it was remembered under.
        default : float or array
            For the paths on which it has remembered nothing yet.

        Returns
        -------
        array
            A number for each path.
        """
        return self._notes().recall(name, default)

    def remember(self, name: str, value: Amount) -> None:
        """Keep a number for this rule's next decision, on the paths that are being decided.

        Parameters
        ----------
        name : str
            What to `recall` it by.
        value : float or array
            The number.
        """
        self._notes().remember(name, value)

    def after_bonus(self, factor: Amount) -> "View":
        """See the fund as it will look after a bonus.

        Parameters
        ----------
        factor : float or array
            What the bonus multiplies the guarantees by.

        Returns
        -------
        View
            With the cost moved from the surplus to the reserve.
        """
        return self._after(self._reserve * (factor - 1), factor)

    def _with_declared(self) -> "View":
        """Give these booked figures as they will be once all declared changes are in effect."""
        books = self._block.books
        if not books.declared:
            return self
        owed = books.declared.owed()
        if self.tracing and first(owed.factor) != 1:
            self.explain(
                "The figures allow for a change in pensions of {:+.2%} that has been declared.",
                owed.factor - 1,
            )
        with_bonus = self._reserve * (books.bonus_base / books.reserve)
        return self._after(with_bonus * (owed.factor - 1), owed.index_factor)

    def _after(self, cost: Array, rise: Amount) -> "View":
        return attrs.evolve(
            self,
            reserve=read_only(self._reserve + cost),
            surplus=read_only(self._surplus - cost),
            declared_rise=rise if self._declared_rise is None else rise * self._declared_rise,
        )

    def _shortfall(self) -> Array:
        reported = self._reported_shortfall
        return self._block.risk.estimator.shortfall() if reported is None else reported

    def _notes(self) -> BoundRule:
        if self._memory is None:
            raise MisuseError("has no memory here. Only a rule that is being asked has one")
        return self._memory
