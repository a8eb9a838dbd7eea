"""What a committee's or a board's rule is shown when it is asked for something."""

import attrs
import numpy as np

from fundsim.core.arrays import Array, Mask
from fundsim.engine.view import View


@attrs.define(eq=False, kw_only=True)
class Proposal(View):
    """A request to a body, with all that a `View` shows of the fund.

    The body's rule is asked at each of its meetings, also when nothing is on the agenda.

    Attributes
    ----------
    matter : {"exposure", "hedge ratio", "top-up"}
        What is to be decided.
    amount : array
        The change in the exposure or in the amount that is hedged, or the cash that is called. It
        is 0 on the paths where nothing is asked.
    chance : array
        A random number from 0 to 1 for this meeting and this matter.
    """

    matter: str
    amount: Array
    chance: Array

    @property
    def adds_risk(self) -> Mask:
        """Where it asks for more exposure, or for less hedging."""
        direction = {"exposure": 1, "hedge ratio": -1}.get(self.matter, 0)
        return np.asarray(direction * self.amount > 0)

    @classmethod
    def on(cls, report: View, matter: str, amount: Array, chance: Array) -> "Proposal":
        """Make a proposal of a `report`, with the `matter`, the `amount` and the `chance` added."""
        fields = {str(field.alias): getattr(report, field.name) for field in attrs.fields(View)}
        return cls(**fields, matter=matter, amount=amount, chance=chance)
