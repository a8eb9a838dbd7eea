"""Each cohort's money: what it pays in, what it is paid, and what passes to and from the surplus.

This is followed on the first paths of a run only, since it is a hundred funds' worth of figures.
"""

from collections import defaultdict

import numpy as np

from fundsim import messages
from fundsim.agents import RECORD
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, ratio_or
from fundsim.core.ticks import MONTH, YEAR
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.causes import causes_of
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives

_BETWEEN_SURPLUS_AND_MEMBERS = causes_of("members")


class Generations(Observer[None]):
    """The keeper of each cohort's account with the fund.

    Arrays are by subcohort and path. Present values are at the return on cash.
    """

    causes: set[str]

    def __init__(self, block: Block, paths: int, *, after_tax: bool = True) -> None:
        self.paths = paths
        self.causes = set(_BETWEEN_SURPLUS_AND_MEMBERS)
        book = block.books.members
        self._book = book
        self._economy = block.economy
        self._timeline = block.timeline
        self._paydays: dict[int, Array] = {}
        """Those that have yet to be booked, by month, each with its discount factor."""
        self._tax_rate = block.books.tax_rate if after_tax else 0.0
        self._table = book.demography.table
        shape = len(self._table.subcohorts), paths
        self.discount = np.ones(paths)
        self.this_year = np.zeros(shape)
        """Contributions less pensions."""
        self.paid_in = np.zeros(shape)
        self.paid_out = np.zeros(shape)
        """Present values."""
        self.guaranteed = np.repeat(book.demography.opening_pensions[:, None], paths, axis=1)
        """By row: the pension that was guaranteed on the day it was paid for."""
        self.to_surplus: dict[str, Array] = defaultdict(lambda: np.zeros(shape))
        self.has_groups = len(self._table.groups) > 1
        self.tariff_cost, self.tariff_gain = np.zeros((2, *shape) if self.has_groups else (2, 0))
        """Present values, if there are groups: what purchases cost, and are worth beyond that."""
        self.lump_sums: dict[int, Array] = {}
        """By subcohort, at opening prices."""
        self.lump_sums_by_year: dict[int, dict[int, Array]] = defaultdict(dict)
        """By subcohort, and by the year on whose first day they are paid."""
        self.conversion: dict[str, Array] = {}
        """The rights' value "before" and "after" a conversion into capitals, and "compensation"."""
        self.converted_in = 0
        """The month."""
        self.real_to_surplus = np.zeros(shape)
        self.in_ledger: dict[str, Array] = defaultdict(lambda: np.zeros(paths))
        """What the ledger's surplus got, by cause."""

    def few(self, amount: Amount) -> Amount:
        return amount[: self.paths] if isinstance(amount, np.ndarray) else amount

    @property
    def prices(self) -> Amount:
        return self.few(self._economy.price_index)

    def values(self) -> Array:
        return self._table.by_subcohort(self._book.values(self.paths))

    def on_posting(self, debit: AnyAccount, credit: AnyAccount, amount: Amount, cause: str) -> None:
        # An agent may use the cause of its own adjustments for other postings too.
        accounts = debit, credit
        concerns_members = cause in _BETWEEN_SURPLUS_AND_MEMBERS or Account.RESERVE in accounts
        if concerns_members and Account.SURPLUS in accounts:
            gain = self.few(amount)
            self.in_ledger[cause] += gain if credit is Account.SURPLUS else -gain

    @receives(messages.MarketMoving)
    def _discount(self, notice: messages.MarketMoving) -> None:
        earned = (1 - self._tax_rate) * self.few(notice.move.cash_return)
        self.discount = self.discount / (1 + earned)

    @receives(messages.RightsBought)
    def _note_contribution(self, bought: messages.RightsBought) -> None:
        for places, subcohorts in self._table.one_sex_at_a_time(bought.rows):
            own = places, slice(self.paths)
            paid = np.ascontiguousarray(bought.paid[own])
            bonus_part = bought.bonus_contribution[own]
            tariff = bought.tariff_result[own]
            kernels.add_flows(
                self.this_year[subcohorts], self.paid_in[subcohorts], paid, 1.0, self.discount
            )
            self.to_surplus["contributions"][subcohorts] += bonus_part
            self.to_surplus["tariff"][subcohorts] += tariff
            self.real_to_surplus[subcohorts] += (bonus_part + tariff) / self.prices
            if self.has_groups:
                self.tariff_cost[subcohorts] += (paid - bonus_part) * self.discount
                self.tariff_gain[subcohorts] -= tariff * self.discount
        for name in ("lifelong", "rolling"):
            if name in bought.amounts:
                self.guaranteed[bought.rows] += bought.amounts[name][:, : self.paths]

    @receives(messages.ExchangingPension)
    def _note_exchange(self, exchange: messages.ExchangingPension) -> None:
        self._book_paydays()
        self._note_tariff_result(exchange.rows, exchange.worth - exchange.price)
        if exchange.into != "cash":
            self.guaranteed[exchange.rows] *= 1 - self.few(exchange.share)

    @receives(messages.RightsExchanged)
    def _note_new_right(self, exchange: messages.RightsExchanged) -> None:
        self._note_tariff_result(exchange.rows, exchange.tariff_result)

    def _note_tariff_result(self, rows: slice, by_row: Array) -> None:
        subcohorts = self._table.subcohorts_in(rows)
        result = self._table.by_subcohort(by_row[:, : self.paths])
        self.to_surplus["tariff"][subcohorts] += result
        self.real_to_surplus[subcohorts] += result / self.prices
        if self.has_groups:
            self.tariff_gain[subcohorts] -= result * self.discount

    @receives(messages.PensionsRecalculated)
    def _recalculate(self, change: messages.PensionsRecalculated) -> None:
        """Move the guaranteed part of a pension with the rest."""
        self.guaranteed[change.rows] *= ratio_or(1.0, change.after, change.before)[:, : self.paths]

    def run(self) -> Process:
        """Book each year's pensions on its last evening, before cohorts retire and die out."""
        timeline = self._timeline
        for year_end in range(YEAR, timeline.horizon + 1, YEAR):
            yield timeline.at(year_end, RECORD)
            self._book_paydays()

    @receives(messages.Payday)
    def _note_pensions(self, payday: messages.Payday) -> None:
        self._paydays[payday.month] = self.discount
        if self._book.has_own_rights:
            due = self._book.own_payments(payday.month, self.paths)
            if due is not None:
                self._note_paid(
                    self._table.subcohorts_in(self._book.living), self._table.by_subcohort(due)
                )

    def _book_paydays(self) -> None:
        """Book the lifelong pensions of the paydays that wait. No right has changed since."""
        if self._paydays:
            discounts = np.array([*self._paydays.values()])
            rows, paid, worth = self._book.lifelong_payments([*self._paydays], discounts)
            self.this_year[self._table.subcohorts_in(rows)] -= self._table.by_subcohort(paid)
            self.paid_out[self._table.subcohorts_in(rows)] += self._table.by_subcohort(worth)
            self._paydays = {}

    @receives(messages.RightsPaidOut)
    def _note_lump_sum(self, lump_sum: messages.RightsPaidOut) -> None:
        subcohort = self._table.subcohort[lump_sum.row]
        paid = lump_sum.amount[: self.paths]
        self.paid_out[subcohort] += paid * self.discount
        by_year = self.lump_sums_by_year[subcohort]
        year = self._timeline.month // 12
        by_year[year] = by_year.get(year, 0.0) + paid
        self.lump_sums[subcohort] = self.lump_sums.get(subcohort, 0.0) + paid / self.prices

    def _note_paid(self, subcohorts: slice, paid: Array) -> None:
        kernels.add_flows(
            self.this_year[subcohorts], self.paid_out[subcohorts], paid, -1.0, self.discount
        )

    @receives(messages.AdjustingRights)
    def _note_values(self, notice: messages.AdjustingRights) -> None:
        self._rate = None if notice.factor is None else notice.factor[: self.paths] - 1
        if self._rate is None or self._rate.any():
            self._book_paydays()
            self._values_before = self._living_values(with_bonus_only=self._rate is not None)

    @receives(messages.RightsAdjusted)
    def _attribute(self, adjustment: messages.RightsAdjusted) -> None:
        """Book what each cohort's rights have gained in value as coming from the surplus."""
        self.causes.add(adjustment.cause)
        subcohorts = self._table.subcohorts_in(self._book.living)
        accounts = self.to_surplus[adjustment.cause][subcohorts], self.real_to_surplus[subcohorts]
        prices = np.full(self.paths, self.prices)
        if self._rate is None:
            gains = self._living_values() - self._values_before
            kernels.charge_surplus(*accounts, gains, np.ones(self.paths), prices)
            if adjustment.cause in ("conversion", "compensation"):
                self._note_conversion(adjustment.cause, subcohorts, gains)
        elif self._rate.any():
            kernels.charge_surplus(*accounts, self._values_before, self._rate, prices)

    def _note_conversion(self, cause: str, subcohorts: slice, gains: Array) -> None:
        def in_all(living: Array) -> Array:
            amounts = np.zeros_like(self.paid_in)
            amounts[subcohorts] = living
            return amounts

        self.converted_in = self._timeline.tick // MONTH  # a year's last evening is a birthday
        self.conversion["after"] = in_all(self._values_before + gains)
        if cause == "conversion":
            self.conversion["before"] = in_all(self._values_before)
        else:
            self.conversion["compensation"] = in_all(gains)

    def _living_values(self, *, with_bonus_only: bool = False) -> Array:
        values = self._book.living_values(self.paths, with_bonus_only=with_bonus_only)
        return self._table.by_subcohort(values)
