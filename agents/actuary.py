"""The actuary values the guarantees and sets the tariff."""

import functools
from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np

from fundsim import kernels
from fundsim.arrays import Amount
from fundsim.clock import MONTH, Calendar, Process, Schedule, every_setting, lag_setting
from fundsim.fund import Fund
from fundsim.ledger import Account
from fundsim.liabilities import MemberBook, Terms
from fundsim.markets import Curve
from fundsim.settings import setting

from .agenda import NEW_TARIFF, OPENING, TARIFF, VALUATION, Duty


@attrs.frozen
class TariffSchedule(Schedule):
    """When the price of new pension is fixed. It holds until the next one takes effect."""

    every: str = every_setting("year", "How often the tariff is set.")
    lag: str = lag_setting("none", "From setting it until it applies.")


@attrs.frozen
class Actuary:
    """Values the reserve on the after-tax curve, and sets the tariff from the same curve."""

    tax_on: Literal["price", "rate"] = setting(
        "price", doc="Discount by the price to the power 1 − τ, or at the rate times 1 − τ."
    )
    tariff: TariffSchedule = setting(TariffSchedule())

    def duties(self, terms: Terms) -> Iterator[Duty]:
        yield Duty(OPENING, Calendar((0,), when="once"))
        yield Duty(VALUATION)
        if terms.members:
            setting_days = Duty.scheduled(TARIFF, self.tariff, "actuary.tariff", terms)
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
        fund.explain(
            "The guarantees are worth {:money}, and the funding ratio is {:.1%}.",
            reserve,
            fund.opening_funding_ratio,
        )
        fund.post(Account.CASH, Account.RESERVE, reserve, "opening")
        fund.post(Account.CASH, Account.SURPLUS, (fund.opening_funding_ratio - 1) * reserve, "opening")
        fund.guarantees_changed()

    def revalue(self, fund: Fund) -> None:
        """Book the change in the guarantees' value, and the swap that stands against it."""
        reserve = fund.ledger[Account.RESERVE]
        growth = fund.book.growth(fund.move, fund.economy, reserve)
        fund.explain("Interest and the curve changed the guarantees' value by {:+.2%}.", growth)
        fund.post(Account.SURPLUS, Account.RESERVE, kernels.accrue(reserve, growth), "revaluation")
        self._settle_swap(fund, growth)

    def _settle_swap(self, fund: Fund, growth: Amount) -> None:
        """The swap is settled in cash at every move, and its legs keep pace with the reserve."""
        notional, cash_return = fund.ledger[Account.FIXED_LEG], fund.move.cash_return
        matched = result = kernels.accrue(notional, growth)
        if fund.tax.hedge_gross_up != 1 or isinstance(cash_return, np.ndarray) or cash_return:
            result = matched * fund.tax.hedge_gross_up - notional * cash_return
        fund.explain(
            "The swap gained {:money} before tax, net of the short rate, to offset {:money} of it.",
            result,
            matched,
        )
        fund.earn(Account.CASH, result, "hedge", taxed=fund.tax.on_hedge)
        fund.post(Account.FIXED_LEG, Account.FLOATING_LEG, matched, "hedge")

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
