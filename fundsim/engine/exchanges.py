"""Members' own exchanges of one right for another, or for cash. None of them is a cut."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fundsim.core.arrays import Amount, Array, ratio_or, total
from fundsim.engine.accounts import Account
from fundsim.errors import MisuseError, suggest
from fundsim.liabilities import Holders, MemberBook
from fundsim.messages import ExchangingPension, Message, RightsExchanged, RightsPaidOut


class Exchanges(NamedTuple):
    """Changes the rights and the ledger together, on behalf of `Books`."""

    members: MemberBook
    post: Callable[[Account, Account, Amount, str], None]
    announce: Callable[[Message], object]

    def out_of_pension(self, holders: Holders, share: Array, into: str, owed: Amount) -> Array:
        """Take a `share` of one subcohort's lifelong pension, and give what each member gets.

        The price is the tariff's, times what the changes that are `owed` would make of the pension.
        The surplus takes the difference from what the pension is worth.
        """
        members = self.members
        subcohort = members.demography.table.subcohort[holders.rows.start]
        prices = members.prices(subcohort, int(holders.month))
        if into != "cash" and into not in prices.held.own:
            hint = suggest(into, ["cash", *prices.held.own])
            raise MisuseError(f'exchanged pension for "{into}", which is not on sale. {hint}')
        given_up = {right: share * right.pensions(holders) for right in members.lifelong}
        worth = total(pension * right.price(holders) for right, pension in given_up.items())
        price = total(
            pension * prices.of_right(right) * (owed if members.gets_bonus(right) else 1.0)
            for right, pension in given_up.items()
        )
        heads = holders.heads
        self.announce(ExchangingPension(holders.rows, share, heads * worth, heads * price, into))
        for right, pension in given_up.items():
            right.buy_and_value(holders, -pension)
        self.post(Account.RESERVE, Account.SURPLUS, total(heads * (worth - price)), "tariff")
        if into == "cash":
            self.pay_out(holders, price)
            return price
        units = price / prices.of(into)
        new = prices.held[into]
        rows = zip(self._one_by_one(holders), units, strict=True)
        bought = np.vstack([new.buy_and_value(row, amount[None]) for row, amount in rows])
        tariff_result = heads * (price - bought)
        self.post(Account.RESERVE, Account.SURPLUS, total(tariff_result), "tariff")
        self.announce(RightsExchanged(holders.rows, tariff_result))
        return units

    def out_of_other_rights(self, holders: Holders, share: Array) -> Array:
        """Pay out a `share` of one subcohort's rights of other kinds at their value, per member."""
        paid = np.zeros((len(holders.age), len(share)))
        for right in self.members.own_rights:
            before = right.values(holders)
            right.adjust(holders, np.broadcast_to(1 - share, before.shape))
            paid += before - right.values(holders)
        each = ratio_or(0.0, paid, holders.heads)
        if self.members.own_rights:
            self.pay_out(holders, each)
        return each

    def pay_out(self, holders: Holders, amount: Array) -> None:
        """Pay each of one subcohort's `holders` an `amount`, by row and path, from the reserve."""
        self.members.note_lump_sum(holders, amount)
        for row, paid in enumerate(holders.heads * amount, start=holders.rows.start):
            self.post(Account.RESERVE, Account.CASH, paid, "pensions")
            self.announce(RightsPaidOut(row, paid))

    def _one_by_one(self, holders: Holders) -> list[Holders]:
        rows = range(holders.rows.start, holders.rows.stop)
        return [self.members.holders(slice(row, row + 1), holders.month) for row in rows]
