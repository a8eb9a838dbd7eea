"""What a rule must do."""

from typing import Protocol

from fundsim.core.arrays import Amount, Mask
from fundsim.engine.offer import Offer, Purchase
from fundsim.engine.proposal import Proposal
from fundsim.engine.view import View


class Rule(Protocol):
    """A rule that looks at the fund and gives an amount."""

    def decide(self, fund: View) -> Amount:
        """A bonus rule gives a rate, a risk rule an exposure, and a hedge rule a notional."""


class Condition(Protocol):
    """A state of the fund that can set something off."""

    def decide(self, fund: View) -> Mask:
        """The paths on which it holds."""


class Product(Protocol):
    """A rule for what a contribution buys."""

    def decide(self, offer: Offer) -> Amount | Purchase:
        """The yearly pension that a member gets. What it does not cost goes to the surplus."""


class Answer(Protocol):
    """A rule for how a request is answered."""

    def decide(self, proposal: Proposal) -> Amount:
        """The share of a request that a committee or a board grants."""
