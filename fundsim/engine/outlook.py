"""Pensions valued at the return that the fund expects, and the increase that its assets can bear.

This is a belief, and it steers decisions only. The reserve stays a market value.
"""

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, total
from fundsim.core.settings import setting
from fundsim.engine.accounts import Account
from fundsim.engine.declarations import Declarations
from fundsim.engine.ledger import Ledger
from fundsim.errors import MisuseError, SettingError
from fundsim.liabilities import Book, members_of

_NEWTON_STEPS = 7  # always as many, so that a path is the same in any block


@attrs.frozen
class ExpectedReturn:
    """What the actuary expects the assets to earn, for rules and products that count on it."""

    premium: float | None = setting(None, low=-0.05, high=0.1, doc="Above the curve, before tax.")
    rate: float | None = setting(None, low=-0.05, high=0.2, doc="Instead: a fixed one, after tax.")
    inflation: float = setting(0.02, low=-0.02, high=0.1, doc="The yearly rise in prices.")

    def __attrs_post_init__(self) -> None:
        if (self.premium is None) == (self.rate is None):
            raise SettingError("premium", 'or "rate" must be given, and not both.')


class Outlook:
    """The lifelong pensions that have been earned, valued at `[actuary.outlook]`.

    They include every change that has been declared.
    """

    def __init__(
        self,
        ledger: Ledger,
        book: Book,
        declared: Declarations,
        tax_rate: float,
        expected: ExpectedReturn | None,
    ) -> None:
        self._ledger = ledger
        self._book = book
        self._declared = declared
        self._tax_rate = tax_rate
        self.expected = expected
        self._prices: tuple[object, Array] = None, np.zeros(0)

    @property
    def inflation(self) -> float:
        """The yearly rise in prices that is expected."""
        return self._settings.inflation

    def values(self) -> Array:
        """Value each coming year's pensions, without any increase.

        Returns
        -------
        array
            By year ahead and path. Give it to `cost` and `increase_for`.
        """
        payments, times = self._payments()
        return payments * self._discount(times)

    @staticmethod
    def cost(values: Array, increase: Amount, first: Amount = 1.0) -> Array:
        """Value pensions that rise at a yearly rate for life.

        Parameters
        ----------
        values : array
            As `values` gives them.
        increase : float or array
            The rate.
        first : float or array, optional
            How many years' increases the coming year's pensions get.
        """
        growth = np.full(values.shape[1], 1.0) + increase
        return np.asarray(kernels.discounted_sums(values, growth)[0] * growth**first)

    @staticmethod
    def increase_for(values: Array, assets: Amount, first: Amount = 1.0) -> Array:
        """Find the yearly increase whose `cost` is an amount. Too small an amount gives a cut.

        Parameters
        ----------
        values, first
            As in `cost`.
        assets : float or array
            The amount.
        """
        goal = np.log(np.maximum(assets, 0.01 * total(values)))
        force = np.zeros(values.shape[1])
        for _ in range(_NEWTON_STEPS):  # the log of the cost is convex, and nearly straight
            value, moment = kernels.discounted_sums(values, np.exp(force))
            step = (goal - np.log(value) - first * force) / np.maximum(first + moment / value, 0.01)
            force = np.clip(force + step, -5, 1)
        return np.expm1(force)

    def prices(self) -> Array:
        """Price a pension of 1 for a member, by row and path, with the increase that it will get.

        A purchase at that price leaves the increase as it was, so one solution serves all day.
        """
        book = members_of(self._book)
        ledger = self._ledger
        day = book.valued_on, book.living, tuple(self._declared), self.expected
        if self._prices[0] != day:
            payments, times = self._payments()
            discount = self._discount(times)
            assets = ledger[Account.RESERVE] + ledger[Account.SURPLUS]
            increase = self.increase_for(payments * discount, assets, first=0.0)
            growth = 1 + np.maximum(increase, 0)
            so_far = np.cumprod([np.ones_like(growth), *[growth] * (len(times) - 1)], axis=0)
            prices = book.annuities(discount * so_far)
            if self._declared:  # what is bought today will get those changes too
                prices[book.living] *= self._declared.owed().by_row
            self._prices = day, prices
        return self._prices[1]

    def _payments(self) -> tuple[Array, Array]:
        payments, times = self._book.payments_by_year()
        if self._declared:
            payments = payments * self._declared.owed().factor
        return payments, times

    @property
    def _settings(self) -> ExpectedReturn:
        if self.expected is None:
            raise MisuseError("needs the table [actuary.outlook], with the return that is expected")
        return self.expected

    def _discount(self, times: Array) -> Array:
        expected = self._settings
        kept = 1 - self._tax_rate
        if expected.rate is not None:
            return np.asarray((1 + expected.rate) ** -times[:, None])
        assert self._book.valued_on
        curve = self._book.valued_on[0].shifted(np.log1p(expected.premium or 0))
        intercepts, loadings = curve.terms(times)
        return kernels.discount_factors(kept * intercepts, kept * loadings, curve.factors)
