"""What a rule must do."""

from typing import Protocol

from fundsim.core.arrays import Amount, Mask
from fundsim.engine.offer import Offer, Purchase
from fundsim.engine.proposal import Proposal
from fundsim.engine.view import View


class Rule(Protocol):
    def decide(self, fund: View) -> Amount:
        """A bonus rule gives a rate, a risk rule an exposure, and a hedge rule a notional."""


class Condition(Protocol):
    def decide(self, fund: View) -> Mask:
        """The paths on which it holds."""


class Product(Protocol):
    def decide(self, offer: Offer) -> Amount | Purchase:
        """The yearly pension that a member gets. What it does not cost goes to the surplus."""


class Answer(Protocol):
    def decide(self, proposal: Proposal) -> Amount:
        """The share of a request that a committee or a board grants."""
