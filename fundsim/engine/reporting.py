"""What markets have done to the books that the agents have not yet been told.

The ledger keeps the truth. A report is the truth with this news taken out, so the fund's own
decisions show in it at once: a board that has just paid a bonus does not see that money again.
"""

import contextlib
from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np

from fundsim.assets import ByClass
from fundsim.core.arrays import Amount, Array
from fundsim.engine.accounts import Account
from fundsim.engine.ledger import Ledger

Source: TypeAlias = Literal["investments", "illiquid", "guarantees"]

_SURPLUS, _RESERVE, _PORTFOLIO = range(3)


class Reporting:
    """The news that has been booked, and has yet to reach the agents.

    An item has rows for the surplus's gain, and for the log growth of the reserve, the portfolio
    and each class that is held apart.
    """

    def __init__(self, ledger: Ledger, accruing_tax: float, classes: ByClass | None) -> None:
        self.shortfall: Array | None = None
        """The last risk estimate to have been reported."""
        self._ledger = ledger
        self._accruing_tax = accruing_tax
        self._classes = classes
        self._unreported = np.zeros_like(self._books())
        self._latest = np.zeros_like(self._unreported)
        self._unsent: dict[Source, Amount] = {
            "investments": 0.0,
            "illiquid": 0.0,
            "guarantees": 0.0,
        }

    @contextlib.contextmanager
    def gather(self, source: Source) -> Iterator[None]:
        """Keep back what is posted meanwhile, net of the tax that is about to be booked on it."""
        before = self._books()
        yield
        item = self._books()
        item[_SURPLUS] -= before[_SURPLUS]
        bases = before[_RESERVE:]
        growth = np.divide(item[_RESERVE:], bases, np.ones_like(bases), where=bases != 0)
        # A levered portfolio can lose all that it has, and more. Only its size is kept back.
        item[_RESERVE:] = np.log(np.maximum(np.abs(growth), 1e-9))
        self._unreported += item
        self._unsent[source] += item
        if source == "investments":
            self._latest = item

    def await_appraisal(self, share: Amount) -> None:
        """Keep a share of the investments' latest news back until an appraisal."""
        illiquid = share * self._latest
        self._unsent["investments"] -= illiquid
        self._unsent["illiquid"] += illiquid

    def send(self, source: Source, share: float) -> Amount:
        """Take a share of a source's news, to `publish` when it arrives."""
        item = share * self._unsent[source]
        self._unsent[source] -= item
        return item

    def publish(self, item: Amount) -> None:
        self._unreported -= item

    def reported(self) -> tuple[Array, Array, Array]:
        """Give the reserve, the surplus and the exposure as they have been reported."""
        return (
            self._ledger[Account.RESERVE] * np.exp(-self._unreported[_RESERVE]),
            self._ledger[Account.SURPLUS] - self._unreported[_SURPLUS],
            self._ledger[Account.PORTFOLIO] / self.exposure_error,
        )

    @property
    def exposure_error(self) -> Array:
        """The true exposure over the reported one."""
        return np.asarray(np.exp(self._unreported[_PORTFOLIO]))

    def class_errors(self) -> Array:
        """Give each class's true value over its reported one."""
        return np.asarray(np.exp(self._unreported[_PORTFOLIO + 1 :]))

    def _books(self) -> Array:
        ledger = self._ledger
        after_tax = ledger[Account.SURPLUS] - self._accruing_tax * ledger.untaxed_gains
        classes = self._classes.amounts if self._classes else ()
        return np.array([after_tax, ledger[Account.RESERVE], ledger[Account.PORTFOLIO], *classes])
