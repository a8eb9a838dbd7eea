"""The actuary values the guarantees and sets the tariff."""

import functools
from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np

from fundsim.accounting.ledger import Account
from fundsim.clock import MONTH, Calendar, Process, Schedule, every_setting, lag_setting
from fundsim.core.arrays import Amount, Array, ratio_or
from fundsim.core.settings import setting
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions, MemberBook, PooledBook
from fundsim.markets import Curve

from .agenda import NEW_TARIFF, OPENING, TARIFF, VALUATION, ScheduledAction


@attrs.frozen
class TariffSchedule(Schedule):
    """When the price of new pension is fixed. It holds until the next one takes effect."""

    every: str = every_setting("year", "How often the tariff is set.")
    lag: str = lag_setting("none", "From setting it until it applies.")


@attrs.frozen
class BasisSchedule(Schedule):
    """When the mortality basis catches up with random longevity, at the surplus's expense."""

    every: str = every_setting("year", "How often the basis is updated.")
    lag: str = lag_setting("none", "From the experience that it rests on until it applies.")


@attrs.frozen
class Actuary(Schedule):
    """Values the reserve on the after-tax curve, and sets the tariff from the same curve.

    The ledger always has the true value. The schedule says when the other agents hear of it, and
    of the hedge's result with it.
    """

    every: str = every_setting("step", "How often a valuation is reported.")
    lag: str = lag_setting("none", "From the day that is valued until the figure is ready.")
    tax_on: Literal["price", "rate"] = setting(
        "price", doc="Discount by the price to the power 1 − τ, or at the rate times 1 − τ."
    )
    spread: float = setting(
        0.0,
        low=0,
        high=0.02,
        doc="An illiquidity spread on the after-tax curve, earned by the hedge.",
    )
    tariff: TariffSchedule = setting(TariffSchedule())
    basis: BasisSchedule = setting(BasisSchedule())

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction(OPENING, Calendar((0,), when="once"))
        yield ScheduledAction(VALUATION)
        if terms.members:
            setting_days = ScheduledAction.scheduled(TARIFF, self.tariff, "actuary.tariff", terms)
            yield from setting_days.with_effect(NEW_TARIFF)

    def run(self, fund: Fund) -> Process:
        yield fund.timeline.at(0, OPENING)
        self._open_books(fund)
        if isinstance(fund.book, MemberBook):
            fund.start_process(self._set_tariffs(fund, fund.book))
        for close in fund.meetings(VALUATION):
            yield close
            self.revalue(fund)

    def _open_books(self, fund: Fund) -> None:
        reserve = fund.book.opening_reserve(fund.economy.curve)
        fund.book.valued_on = fund.economy.curve, 0
        fund.explain(
            "The guarantees are worth {:money}, and the funding ratio is {:.1%}.",
            reserve,
            fund.opening_funding_ratio,
        )
        fund.post(Account.CASH, Account.RESERVE, reserve, "opening")
        fund.post(
            Account.CASH, Account.SURPLUS, (fund.opening_funding_ratio - 1) * reserve, "opening"
        )
        if self.spread:
            fund.spread_share = self._value_with_spread(fund, fund.economy.curve, 0) / reserve
        fund.guarantees_changed()

    def revalue(self, fund: Fund) -> None:
        """Book the change in the guarantees' value, and the swap that stands against it."""
        with fund.as_news("guarantees"):
            self._revalue(fund)
        fund.book.valued_on = fund.economy.curve, fund.economy.tick / MONTH

    def _revalue(self, fund: Fund) -> None:
        ledger = fund.ledger
        gain, basis_gain = fund.hedge_gain()  # first, while the book can still look back
        if self.spread:
            began = fund.economy.tick - fund.move.ticks
            before = self._value_with_spread(fund, fund.move.curve_before, began)
        growth: Amount
        if fund.book.has_units and isinstance(fund.book, MemberBook):
            guarantees = fund.guarantees
            change = fund.book.value(fund.economy.curve, fund.economy.tick / MONTH) - guarantees
            growth = change / np.maximum(guarantees, 1e-9 * fund.reserve)  # all may be in units
            fund.post(Account.SURPLUS, Account.RESERVE, change, "revaluation")
            earned = (1 - fund.tax.effective_rate) * fund.move.unit_return
            ledger.grow(Account.MARKET_PORTFOLIO, earned, Account.RESERVE, "market units")
            fund.book.earn(earned)
            fund.explain("Market units earned {:+.2%} after tax.", earned)
        else:
            growth = fund.book.growth(fund.move, fund.economy, fund.reserve)
            ledger.grow(Account.RESERVE, growth, Account.SURPLUS, "revaluation")
        if self.spread:
            after = self._value_with_spread(fund, fund.economy.curve, fund.economy.tick)
            growth = ratio_or(1.0, after, before) - 1  # all rights may be in market units
            fund.spread_share = ratio_or(1.0, after, fund.guarantees)
            fund.explain("The spread sets {:money} aside as a provision.", fund.guarantees - after)

        # The swap is settled in cash at every move, and its legs keep pace with the reserve.
        gross_up, cash = fund.tax.hedge_gross_up, fund.move.cash_return
        swap_return = growth * gross_up - cash if gain is None else gain * gross_up
        if isinstance(basis_gain, np.ndarray):
            swap_return = swap_return + basis_gain * gross_up
        notional, taxed = ledger[Account.FIXED_LEG], fund.tax.on_hedge
        ledger.post(
            Account.CASH, Account.SURPLUS, notional, "hedge", times=swap_return, taxed=taxed
        )
        ledger.grow(Account.FIXED_LEG, growth, Account.FLOATING_LEG, "hedge")
        if fund.trace:
            fund.explain("The guarantees' value changed by {:+.2%}.", growth)
            if gain is None and notional.any():
                fund.explain(
                    "The swap pays {:.3f} times that, so as to match it after tax, less {:.2%} in "
                    "interest: {:+.2%} of its notional.",
                    gross_up,
                    cash,
                    swap_return,
                )
            elif notional.any():
                fund.explain("The hedge earns {:+.2%} of the amount that it covers.", swap_return)

    def _value_with_spread(self, fund: Fund, curve: Curve, tick: int) -> Array:
        assert isinstance(fund.book, PooledBook)
        return fund.book.value(
            curve.shifted(self.spread / (1 - fund.tax.effective_rate)), tick / MONTH
        )

    def _set_tariffs(self, fund: Fund, book: MemberBook) -> Process:
        def publish(curve: Curve, month: float) -> None:
            book.tariff = curve, month
            fund.explain("Pension is sold at these prices from now on.")

        book.tariff = fund.economy.curve, 0.0
        for meeting in fund.meetings(TARIFF):
            yield meeting
            curve = fund.economy.curve
            if fund.trace:
                rate = curve.zero_rate(20)
                fund.explain("The tariff is fixed on today's curve: {:.2%} at 20 years.", rate)
            today = fund.economy.tick / MONTH
            fund.after(fund.lag(TARIFF), NEW_TARIFF, functools.partial(publish, curve, today))
