"""The purchases that cohorts have decided on this morning, which are posted a batch at a time."""

from typing import NamedTuple

import numpy as np

from fundsim.core.arrays import Amount, Array
from fundsim.engine.fund import Fund
from fundsim.liabilities import ProductRights
from fundsim.liabilities.lifelong import rows_in_a_batch

from .agenda import CONTRIBUTION


class RowsPurchase(NamedTuple):
    """What each member of one row has paid, and what that buys."""

    row: int
    month: int
    held: ProductRights
    amounts: dict[str, Array]
    paid: Amount
    cost: Array


class Purchases:
    """The morning's purchases, gathered so that they can be posted in batches.

    The books end the morning the same, bit for bit, whatever the size of the batches. So a replay
    can post each purchase in its cohort's own event.
    """

    def __init__(self, fund: Fund, *, can_wait: bool) -> None:
        self._fund = fund
        self._orders = list[RowsPurchase]()
        self._can_wait = can_wait and not fund.books.members.has_units
        self._rows_in_a_batch = rows_in_a_batch(fund.books.members.demography.table)
        self._closes_on = -1

    def place(self, order: RowsPurchase) -> None:
        """Add a purchase to the batch, or post it at once if it cannot wait."""
        fund = self._fund
        # A cohort looks at its other rights as soon as it has paid, to plan its next birthday.
        if not self._can_wait or fund.tracing or order.amounts.keys() != {"lifelong"}:
            self._post_waiting()
            worth = self.post([order])[0]
            fund.explain("On today's curve, a member's purchase is worth {:money}.", worth)
            return
        last = self._orders[-1] if self._orders else None
        if last and (order.row != last.row + 1 or order.held is not last.held):
            self._post_waiting()
        self._orders.append(order)
        today = fund.books.tick
        if (order.row + 1) % self._rows_in_a_batch == 0:
            self._post_waiting()
        elif self._closes_on != today:
            # What still waits is posted after the last cohort has had its turn.
            self._closes_on = today
            fund.at(today, CONTRIBUTION).callbacks.append(lambda _: self._post_waiting())

    def post(self, orders: list[RowsPurchase]) -> Array:
        """Post the purchases of consecutive rows, and give what each member's is worth."""
        books = self._fund.books
        row, month, held, names, *_ = orders[0]
        rows = slice(row, row + len(orders))
        holders = books.members.holders(rows, month, narrator=self._fund)
        amounts = {name: np.array([each.amounts[name] for each in orders]) for name in names}
        cost = np.array([each.cost for each in orders])
        paid = np.reshape([each.paid for each in orders], (len(orders), -1)).astype(
            float, copy=False
        )
        return books.buy_rights(held, holders, amounts, paid, cost)

    def _post_waiting(self) -> None:
        orders = self._orders
        if orders:
            self._orders = []
            self.post(orders)
