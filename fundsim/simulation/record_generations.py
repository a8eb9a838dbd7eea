"""Each cohort's money: what it pays in, what it is paid, and what passes to and from the surplus.

This is followed on the first paths of a run only, since it is a hundred funds' worth of figures.
"""

from collections import defaultdict

import numpy as np

from fundsim import messages
from fundsim.agents import RECORD
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, ratio_or, total
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.accounts import Account, AnyAccount
from fundsim.engine.block import Block
from fundsim.engine.causes import causes_of
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives

_BETWEEN_SURPLUS_AND_MEMBERS = causes_of("members")


class Generations(Observer[None]):
    """The keeper of each cohort's account with the fund.

    Arrays are by cohort and path. Present values are at the return on cash.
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
        self._sexes = len(book.demography.sexes)
        shape = len(book.demography.opening_ages), paths
        self.discount = np.ones(paths)
        self.this_year = np.zeros(shape)
        """Contributions less pensions."""
        self.paid_in = np.zeros(shape)
        self.paid_out = np.zeros(shape)
        """Present values."""
        self.guaranteed = np.repeat(book.demography.opening_pensions[:, None], paths, axis=1)
        """By row: the pension that was guaranteed on the day it was paid for."""
        self.to_surplus: dict[str, Array] = defaultdict(lambda: np.zeros(shape))
        self.real_to_surplus = np.zeros(shape)
        self.in_ledger: dict[str, Array] = defaultdict(lambda: np.zeros(paths))
        """What the ledger's surplus got, by cause."""

    def few(self, amount: Amount) -> Amount:
        return amount[: self.paths] if isinstance(amount, np.ndarray) else amount

    @property
    def prices(self) -> Amount:
        return self.few(self._economy.price_index)

    def values(self) -> Array:
        return self._by_cohort(self._book.values(self.paths))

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
        for first in range(min(self._sexes, len(bought.paid))):
            own = slice(first, None, self._sexes), slice(self.paths)
            paid = np.ascontiguousarray(bought.paid[own])
            bonus_part = bought.bonus_contribution[own]
            tariff = bought.tariff_result[own]
            start = (bought.rows.start + first) // self._sexes
            cohorts = slice(start, start + len(paid))
            kernels.add_flows(
                self.this_year[cohorts], self.paid_in[cohorts], paid, 1.0, self.discount
            )
            self.to_surplus["contributions"][cohorts] += bonus_part
            self.to_surplus["tariff"][cohorts] += tariff
            self.real_to_surplus[cohorts] += (bonus_part + tariff) / self.prices
        for name in ("lifelong", "rolling"):
            if name in bought.amounts:
                self.guaranteed[bought.rows] += bought.amounts[name][:, : self.paths]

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
                self._note_paid(self._cohorts(self._book.living), self._by_cohort(due))

    def _book_paydays(self) -> None:
        """Book the lifelong pensions of the paydays that wait. No right has changed since."""
        if self._paydays:
            discounts = np.array([*self._paydays.values()])
            rows, paid, worth = self._book.lifelong_payments([*self._paydays], discounts)
            self.this_year[self._cohorts(rows)] -= self._by_cohort(paid)
            self.paid_out[self._cohorts(rows)] += self._by_cohort(worth)
            self._paydays = {}

    @receives(messages.RightsPaidOut)
    def _note_lump_sum(self, lump_sum: messages.RightsPaidOut) -> None:
        cohort = lump_sum.row // self._sexes
        self._note_paid(slice(cohort, cohort + 1), lump_sum.amount[None, : self.paths])

    def _note_paid(self, cohorts: slice, paid: Array) -> None:
        kernels.add_flows(
            self.this_year[cohorts], self.paid_out[cohorts], paid, -1.0, self.discount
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
        cohorts = self._cohorts(self._book.living)
        accounts = self.to_surplus[adjustment.cause][cohorts], self.real_to_surplus[cohorts]
        prices = np.full(self.paths, self.prices)
        if self._rate is None:
            gains = self._living_values() - self._values_before
            kernels.charge_surplus(*accounts, gains, np.ones(self.paths), prices)
        elif self._rate.any():
            kernels.charge_surplus(*accounts, self._values_before, self._rate, prices)

    def _living_values(self, *, with_bonus_only: bool = False) -> Array:
        values = self._book.living_values(self.paths, with_bonus_only=with_bonus_only)
        return self._by_cohort(values)

    def _cohorts(self, rows: slice) -> slice:
        return slice(rows.start // self._sexes, rows.stop // self._sexes)

    def _by_cohort(self, by_row: Array) -> Array:
        return total([by_row[sex :: self._sexes] for sex in range(self._sexes)])
