"""What markets have done to the books that the agents have not yet been told.

The ledger keeps the truth. A report is the truth with this news taken out, so the fund's own
decisions show in it at once: a board that has just paid a bonus does not see that money again.
"""

import contextlib
from collections.abc import Iterator
from typing import Literal, TypeAlias, get_args

import numpy as np

from fundsim.assets import ByClass
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, read_only
from fundsim.engine.accounts import Account
from fundsim.engine.ledger import Ledger

Source: TypeAlias = Literal["investments", "illiquid", "guarantees"]

_SURPLUS = 0
_RESERVE = 1


class Reporting:
    """The news that has been booked, and has yet to reach the agents.

    An item has rows for the surplus's gain, and for the log growth of the reserve, the portfolio
    and each class whose value can be stale.
    """

    def __init__(
        self, ledger: Ledger, accruing_tax: float, classes: ByClass | None, is_delayed: bool
    ) -> None:
        self.shortfall: Array | None = None
        """The last risk estimate to have been reported."""
        self._ledger = ledger
        self._accruing_tax = accruing_tax
        self._classes = classes
        is_liquid = classes.is_liquid[:, 0] if classes else np.empty(0)
        # Without a delay, the news of liquid classes arrives before anybody decides.
        self._stale_classes = np.flatnonzero(is_delayed | (is_liquid == 0))
        self._unreported = np.zeros_like(self._books())
        self._latest = np.zeros_like(self._unreported)
        self._errors: Array | None = None
        self._unsent: dict[Source, Array] = {
            source: np.zeros_like(self._unreported) for source in get_args(Source)
        }

    @contextlib.contextmanager
    def gather(self, source: Source) -> Iterator[None]:
        """Keep back what is posted meanwhile, net of the tax that is about to be booked on it."""
        before = self._books()
        yield
        item = self._books()
        kernels.gather_news(item, before, self._unreported, self._unsent[source])
        self._errors = None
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
        self._errors = None

    def reported(self) -> tuple[Array, Array, Array]:
        """Give the reserve, the surplus and the exposure as they have been reported."""
        return (
            self._ledger[Account.RESERVE] / self._true_over_reported()[0],
            self._ledger[Account.SURPLUS] - self._unreported[_SURPLUS],
            self._ledger[Account.PORTFOLIO] / self.exposure_error,
        )

    @property
    def exposure_error(self) -> Array:
        """The true exposure over the reported one."""
        return np.asarray(self._true_over_reported()[1])

    def class_errors(self) -> Array:
        """Give each class's true value over its reported one."""
        assert self._classes
        errors = np.ones_like(self._classes.amounts)
        errors[self._stale_classes] = self._true_over_reported()[2:]
        return errors

    def _true_over_reported(self) -> Array:
        """Give that ratio for the reserve, the portfolio and the classes that can be stale."""
        if self._errors is None:
            logs = self._unreported[_RESERVE:]
            self._errors = read_only(kernels.exponential(logs.ravel()).reshape(logs.shape))
        return self._errors

    def _books(self) -> Array:
        ledger = self._ledger
        after_tax = ledger[Account.SURPLUS] - self._accruing_tax * ledger.untaxed_gains
        classes = [self._classes.amounts[place] for place in self._stale_classes if self._classes]
        return np.array([after_tax, ledger[Account.RESERVE], ledger[Account.PORTFOLIO], *classes])
