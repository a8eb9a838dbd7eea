"""The protocol that every kind of right follows, whether it is built in or a user's."""

import abc
from collections.abc import Iterable
from typing import Any, Literal

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, total
from fundsim.liabilities.holders import Holders


@attrs.frozen(eq=False)
class Exchange:
    """What each member of a row gives up of a right on a birthday, and what they get for it.

    Parameters
    ----------
    value : float or array
        The value that each living member gives up, by path.
    into : {"cash", "lifelong"}
        Whether it is paid to them, or buys them a lifelong pension at the day's market price.
    pension : array, optional
        The yearly pension that is given up, if the right is one. The stepper then shows it.
    """

    value: Amount
    into: Literal["cash", "lifelong", "rolling"] = "cash"
    pension: Array | None = None


@attrs.frozen(eq=False)
class Returns:
    """What was earned in one market move, after tax.

    Attributes
    ----------
    years : float
        The length of the move. It is 0 for an instant shock.
    cash, market_portfolio : float or array
        The simple returns on cash and on the members' market portfolio, by path.
    """

    years: float
    cash: Amount
    market_portfolio: Amount


class Right(abc.ABC):
    """One kind of claim that members hold on the fund, on a block of paths.

    A subclass keeps what the members hold in arrays by row and path, and says what that is worth.
    It never posts. The fund books every change in value, so the reserve stays equal to the rights.
    Four methods are required, and the others have defaults.

    Parameters
    ----------
    product : object
        The product that sells the right, with its settings.
    shape : tuple of int
        The number of rows of members, and the number of paths.

    Attributes
    ----------
    is_hedged : bool
        Whether the right counts among the guarantees that the hedge covers. Its value may then
        depend on the curve and on time alone. If not, the surplus bears every change in its value
        that the market portfolio behind it (see `invested`) does not match.

    Examples
    --------
    >>> class Endowment(fundsim.Right):
    ...     is_hedged = True
    ...
    ...     def __init__(self, product, shape):
    ...         self.amount = np.zeros(shape)
    ...
    ...     def price(self, holders):
    ...         survival = holders.heads_at_pension_age / holders.heads
    ...         return survival * holders.discount(holders.years_to_pension)
    ...
    ...     def buy(self, holders, amount):
    ...         self.amount[holders.rows] += amount
    ...
    ...     def values(self, holders):
    ...         return holders.heads * self.amount[holders.rows] * self.price(holders)
    ...
    ...     def adjust(self, holders, factor):
    ...         self.amount[holders.rows] *= factor
    ...
    ...     def on_birthday(self, holders):
    ...         yield fundsim.Exchange(self.amount[holders.rows].copy(), into="cash")
    ...         self.amount[holders.rows] = 0
    """

    is_hedged = False

    def __init__(self, product: Any, shape: tuple[int, int]) -> None:
        self.product = product
        self.shape = shape

    @abc.abstractmethod
    def price(self, holders: Holders) -> Array:
        """What one unit of the right costs one of the `holders`, by row and path."""

    @abc.abstractmethod
    def buy(self, holders: Holders, amount: Array) -> None:
        """Give each of the `holders`, who are one row, `amount` more units on each path."""

    @abc.abstractmethod
    def values(self, holders: Holders) -> Array:
        """What the rights of all the `holders` in a row are worth together, by row and path."""

    @abc.abstractmethod
    def adjust(self, holders: Holders, factor: Array) -> None:
        """Multiply the `holders`' rights by a bonus or a cut: a `factor` by row and path."""

    # Optional

    def invested(self, holders: Holders) -> Array | None:
        """The part of the `holders`' `values` that the fund keeps in the market portfolio."""
        return None

    def kept_in_cash(self, holders: Holders) -> Array | None:
        """The part of the `holders`' `values` that earns cash, and that the fund may not invest."""
        return None

    def on_market_move(self, holders: Holders, returns: Returns) -> None:  # noqa: B027
        """Let the `holders`' rights earn the `returns`. A hedged right is not told of them."""

    def is_due(self, holders: Holders) -> bool:
        """Whether `on_birthday` has work on a coming birthday of the `holders`.

        They are of one cohort and one group. The answer must depend on their ages alone.
        By default, it is yes at the pension age.
        """
        return bool(holders.age[0, 0] == holders.pension_age[0, 0])

    def on_birthday(self, holders: Holders) -> Iterable[Exchange]:
        """Take away what the `holders`, who are one row, give up today, and yield its value."""
        return ()

    def payments(self, holders: Holders) -> Array | None:
        """What all the `holders` in a row are paid on this payday, by row and path."""
        return None

    def on_paid(self, holders: Holders) -> None:  # noqa: B027
        """Take the `payments` that the `holders` have just had out of their rights' value."""

    def pensions(self, holders: Holders) -> Array | None:
        """The yearly pension of one of the `holders`, by row and path, for the stepper's chart."""
        return None

    def on_new_basis(self, holders: Holders) -> None:  # noqa: B027
        """Follow a change in the number of `holders`, or in how long they are expected to live."""

    # What the fund asks for. A right can override these with something faster.

    @property
    def is_empty(self) -> bool:
        """Whether it is known that nobody holds any, so that it need not be valued."""
        return False

    def value(self, holders: Holders) -> Amount:
        """The sum of the `values` of the `holders`, who are all living members, by path."""
        return total(self.values(holders))

    def invested_value(self, holders: Holders) -> Amount:
        """The sum of what is `invested` for the `holders`, who are all living members."""
        invested = self.invested(holders)
        return 0.0 if invested is None else total(invested)

    def cash_value(self, holders: Holders) -> Amount:
        """The sum of what is `kept_in_cash` for the `holders`, who are all living members."""
        in_cash = self.kept_in_cash(holders)
        return 0.0 if in_cash is None else total(in_cash)

    def adjust_all(self, holders: Holders, factor: Array) -> None:
        """As `adjust`, where the `holders` are all living members and the `factor` is by path."""
        self.adjust(holders, factor[None])

    def buy_and_value(self, holders: Holders, amount: Array) -> Array:
        """`buy` an `amount` for one row's `holders`, and give its worth. Both are one row."""
        self.buy(holders, amount[0])
        return np.asarray(amount * self.price(holders))

    def pay(self, holders: Holders) -> Amount:
        """Pay the `holders` what is due on this payday, and give the sum by path."""
        due = self.payments(holders)
        if due is None:
            return 0.0
        paid = total(due)
        self.on_paid(holders)
        return paid

    def on_membership(self, holders: Holders) -> None:  # noqa: B027
        """Hear that a cohort has joined or died out. The `holders` are those who live now."""

    def on_trading_day(self, holders: Holders) -> None:  # noqa: B027
        """Prepare for the first price that any of the `holders` asks for on a day."""
