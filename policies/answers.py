"""How a committee or a board answers a request.

`decide` gives the share that is granted: 1 approves, 0 refuses, and anything between trims. Where a
rule `defers`, the request stays on the agenda for the next meeting.
"""

from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Amount, Array, Mask, ratio_or
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.engine.proposal import Proposal

_DAYS_IN_A_MONTH = 365.25 / 12


@register("answer", "approve")
@attrs.frozen(slots=False)
class Approve:
    """Grants what is asked, or trims it to a largest amount."""

    at_most: float | None = setting(None, low=0, high=20, doc="Over the reserve. 0 refuses all.")

    is_random: ClassVar[bool] = False

    def decide(self, proposal: Proposal) -> Amount:
        if self.at_most is None:
            return 1.0
        proposal.explain("It grants at most {:.1%} of the reserve.", self.at_most)
        return np.minimum(
            ratio_or(1.0, self.at_most * proposal.reserve, np.abs(proposal.amount)), 1
        )


@register("answer", "defer")
@attrs.frozen(slots=False)
class SometimesDefer(Approve):
    """Puts a request off to its next meeting with some chance, and otherwise approves it."""

    chance: float = setting(0.25, low=0, high=1, doc="At each meeting.")

    is_random: ClassVar[bool] = True

    def defers(self, proposal: Proposal) -> Mask:
        proposal.explain("It defers with a chance of {:.0%}.", self.chance)
        return proposal.chance < self.chance


@register("answer", "cautious")
@attrs.frozen(slots=False)
class CautiousAfterLoss(Approve):
    """Takes no more risk for a time after a loss. It approves all else."""

    loss: float = setting(
        0.05,
        low=0,
        high=1,
        doc="A fall in the funding ratio, as a share of the highest it has seen.",
    )
    months: float = setting(12.0, low=0, high=600, doc="How long it then refuses.")

    def decide(self, proposal: Proposal) -> Array:
        value = proposal.funding_ratio * proposal.pension_index
        today = proposal.date.toordinal()
        peak = np.maximum(proposal.recall("peak", proposal.opening_funding_ratio), value)
        has_lost = value < (1 - self.loss) * peak
        until = np.where(
            has_lost, today + self.months * _DAYS_IN_A_MONTH, proposal.recall("until", 0)
        )
        proposal.remember("peak", np.where(has_lost, value, peak))  # the next loss counts from here
        proposal.remember("until", until)
        refuses = proposal.adds_risk & (today < until)
        if proposal.tracing and refuses.any():
            proposal.explain("After a loss, it takes no more risk for {:.0f} days.", until - today)
        return np.where(refuses, 0.0, super().decide(proposal))
