"""What every kind of liability offers the agents."""

import abc
import datetime
from collections.abc import Mapping
from typing import ClassVar, Protocol

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.core.guard import OUTSIDE_A_RUN, Guard
from fundsim.core.ticks import MONTH
from fundsim.errors import MisuseError
from fundsim.liabilities.annuities import Payments
from fundsim.liabilities.discounting import Discounting
from fundsim.liabilities.members import Members
from fundsim.liabilities.mortality import Mortality
from fundsim.liabilities.payment_pool import PaymentPool
from fundsim.markets import Curve, Economy, Move


@attrs.frozen
class LiabilityAssumptions:
    """The rest of the scenario, as far as liabilities depend on it."""

    start: datetime.date
    years: int
    discounting: Discounting
    payments: Payments
    members: Members | None
    mortality: Mortality | None
    products: tuple[tuple[int, object], ...]
    """Each with the first month in which it is sold."""
    has_market_part: bool
    product_groups: tuple[str | None, ...] = attrs.field(default=(), kw_only=True)
    """For each of the `products`: the group whose own it is, or `None`."""
    guard: Guard = OUTSIDE_A_RUN
    """Checks the calls to a user's rights, and names the date and the path of a fault."""


class Book(abc.ABC):
    """One block's liabilities. A book works out amounts, and `Books` posts them."""

    has_units = False
    """Whether a part of the reserve is market units, which are not guaranteed."""
    has_own_rights = False
    """Whether some rights are of a user's kind, whose value need not be in proportion to them."""
    valued_on: tuple[Curve, float] | None = None
    """The curve and the month of the actuary's last valuation."""
    raised_by: Amount = 1.0
    """All bonuses so far, in a book that keeps no rights apart from the reserve."""

    @abc.abstractmethod
    def opening_reserve(self, curve: Curve) -> Amount: ...

    @abc.abstractmethod
    def growth(self, move: Move, economy: Economy, guarantees: Array) -> Amount:
        """Give the guarantees' return over a market move."""

    def trust_curve_shape(self, trusts: bool) -> None:  # noqa: B027
        """Hear whether the curves that it is valued on are all as their model makes them."""

    def raise_rights(self, factor: Array) -> None:
        self.raised_by = self.raised_by * factor

    def last_value(self) -> Amount | None:
        """Value all rights on the last valuation's curve.

        Gives `None` if only the reserve records them.
        """
        return None

    def value(self, curve: Curve, now: float) -> Array:
        """Value the guarantees on a curve, or a fixed multiple of them."""
        return np.ones(1)

    def value_after(self, years: float, curve: Curve, now: float) -> Array:
        """Give what the guarantees that were valued some `years` ago are worth now."""
        return self.value(curve, now)

    def pay(self, curve: Curve, month: int) -> Amount:
        """Pay the pensions that fall due this many months after the opening, and give the sum."""
        return 0.0

    def collect(self) -> tuple[float, float]:
        """Give each instalment's contributions from outside cohorts: to reserve, and to surplus."""
        return 0.0, 0.0

    def headcount(self, month: int) -> Amount:
        return 0.0

    def kept_in_cash(self) -> Amount:
        """Value the rights that earn cash, and whose money the fund may not invest."""
        return 0.0

    def without_bonus(self) -> Amount | None:
        """Value the rights that get no bonus, if there are any."""
        return None

    def payments_by_year(self) -> tuple[Array, Array]:
        """Give the lifelong pensions by year ahead and path, with each year's mean time."""
        raise MisuseError('needs liabilities with dated payments: "cohorts" or "cash-flows"')

    def pensions_by_birth_year(self, month: int) -> Mapping[tuple[int, str | None], float]:
        """Give a member's yearly pension of all kinds on the first path, by birth year and group.

        The group `None` is the whole cohort.
        """
        return {}


class PooledBook(Book):
    """Liabilities that are a list of expected payments."""

    def __init__(self, pool: PaymentPool) -> None:
        self.pool = pool

    def opening_reserve(self, curve: Curve) -> Array:
        return self.value(curve, 0)

    def value(self, curve: Curve, now: float) -> Array:
        """Value the guarantees, this many months after the opening."""
        return self.pool.value(curve, now)

    def last_value(self) -> Amount:
        return self.value(*self.valued_on).copy() if self.valued_on else 0.0

    def growth(self, move: Move, economy: Economy, guarantees: Array) -> Array:
        return self.value(economy.curve, economy.tick / MONTH) / guarantees - 1

    def raise_rights(self, factor: Array) -> None:
        self.pool.raise_rights(factor)

    def pay(self, curve: Curve, month: int) -> Array:
        return self.pool.pay(curve, month)

    def payments_by_year(self) -> tuple[Array, Array]:
        assert self.valued_on
        return self.pool.payments_by_year(self.valued_on[1])


class Liabilities(Protocol):
    pays_pensions: ClassVar[bool]

    def check(self, terms: LiabilityAssumptions) -> None:
        """Refuse, before the run, what cannot be carried to its end."""

    def open(self, terms: LiabilityAssumptions, paths: int) -> Book: ...
