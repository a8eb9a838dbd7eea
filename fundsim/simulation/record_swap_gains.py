"""What the matching swap pays beyond what any traded instrument could.

The swap pays the guarantees' own change in value, which is measured after tax, and perhaps with a
spread or at a stated rate. No market offers quite that. The yardstick here is a portfolio of real
zero-coupon bonds with the guarantees' weights. Its return stays in the test for leakage.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, ratio_or
from fundsim.core.hooks import HedgeHooks, LiabilityHooks
from fundsim.core.ticks import YEAR
from fundsim.engine.accounts import Account
from fundsim.engine.block import Block
from fundsim.liabilities.discounting import Discounting
from fundsim.markets import Curve, Move


class SwapGains:
    def __init__(self, block: Block) -> None:
        scenario = block.scenario
        books = block.books
        self._block = block
        self._books = books
        self._discounting = scenario.terms.discounting
        self._hooks = LiabilityHooks(scenario.liabilities)
        self._gross_up = scenario.tax.hedge_gross_up
        self._spread = scenario.actuary.spread / (1 - books.tax_rate)
        self._notional: Array | None = None

    def before_valuation(self, move: Move) -> None:
        books = self._books
        self._move = move
        held = books[Account.FIXED_LEG]
        is_swap = not HedgeHooks(self._block.scenario.risk_manager.hedge).gain
        self._notional = held.copy() if is_swap and held.any() else None
        if self._notional is not None and self._hooks.has_payments:
            before = books.at_market(move.curve_before).shifted(self._spread)
            after = books.at_market(books.curve).shifted(self._spread)
            self._bonds = self._growth_of_bonds(before, after, move.ticks / YEAR)

    def _growth_of_bonds(self, before: Curve, after: Curve, years: float) -> Array:
        book = self._books.liabilities
        now = self._books.valued_on[1]
        value = book.value(before, now)

        def growth(later: Curve) -> Array:
            held_on = _held_for_a_step(before, later, years, self._discounting)
            return ratio_or(1.0, book.value(self._books.at_market(held_on), now), value)

        if not book.has_own_rights:
            return growth(after)
        # A user's right need not follow the curve. What does not is matched by cash.
        interest = 1 / before.prices(np.array([years]))[0]
        return np.asarray(growth(after) - growth(before.forward(years)) + interest)

    def after_valuation(self, growth: Amount) -> Iterator[tuple[str, Array]]:
        """Yield what the fund has gained in this step, by source."""
        if self._notional is None:
            return
        cash = self._move.cash_return
        kept = 1 - self._books.tax_rate
        paid = growth * self._gross_up - cash
        if self._hooks.stated_growth is not None:
            yield "stated growth", self._notional * paid
        elif self._hooks.has_payments:
            size = self._notional * self._gross_up * kept
            if self._books.tax_rate:  # without tax, whatever is left here is unexplained
                yield "taxed swap", self._notional * paid - size * (self._bonds - 1 - cash)
            carry = -math.expm1(-self._spread * self._move.ticks / YEAR)
            yield "illiquidity spread", size * self._bonds * carry
        else:  # an index that follows real bonds, after tax
            on_bonds = (growth / kept - cash) * self._gross_up * kept
            yield "taxed swap", self._notional * (paid - on_bonds)


@attrs.frozen(eq=False)
class _TaxedOnTheRate(Curve):
    """The curve of bonds held for a step, where tax is on the rate.

    That tax is not linear in log prices, so this curve gives its prices directly.
    """

    parts: tuple[Curve, Curve, float, Discounting] = attrs.field(kw_only=True)

    def prices(self, maturities: Array) -> Array:
        before, after, years, discounting = self.parts
        grown = after.prices(maturities - years) / before.prices(maturities)
        spans = np.where(maturities > 0, maturities, 1.0)[:, None]
        taxed_rates = (discounting.factors(before, maturities) * grown) ** (-1 / spans) - 1
        return np.asarray((1 + taxed_rates / (1 - discounting.tax_rate)) ** -spans)


def _held_for_a_step(before: Curve, after: Curve, years: float, discounting: Discounting) -> Curve:
    """Give the curve on which each payment has grown as its zero-coupon bond has in a step."""
    rate = discounting.tax_rate

    def terms(maturities: Array) -> tuple[Array, Array]:
        old, old_loadings = before.terms(maturities)
        new, loadings = after.terms(maturities - years)
        kept = 1 - rate
        return (new - rate * old) / kept, np.hstack([loadings, -rate * old_loadings]) / kept

    factors = np.vstack([after.factors, before.factors])
    if discounting.basis == "rate":
        return _TaxedOnTheRate(terms, factors, parts=(before, after, years, discounting))
    return Curve(terms, factors)
