"""Which earlier event each step of a rebalancing acts on, from the mix review to the dealing."""

from collections.abc import Mapping

from fundsim.core.actions import Action
from fundsim.core.arrays import first
from fundsim.engine.observer import Observer
from fundsim.engine.switchboard import receives
from fundsim.engine.trace import Trace
from fundsim.messages import (
    LARGE_TRADE,
    Approval,
    ApprovalRequest,
    Invest,
    Message,
    Order,
    Rebalance,
    Request,
    Resolution,
)


class OrderTrail(Observer[None]):
    """The observer that follows orders, requests and answers on a block of one path."""

    def __init__(self) -> None:
        self.stays_invested = False
        """Whether the dealer's standing order is to keep all the fund's money invested."""
        self._heard: list[str] = []
        self.latest: dict[str, int] = {}
        """The number of the last event of each kind that a later one can act on."""

    @receives(Order)
    @receives(Invest)
    def _note_exposure(self, order: Order | Invest) -> None:
        if _is_for_the_path(order):
            self.stays_invested = isinstance(order, Invest) and first(order.share) == 1
            self._heard.append("exposure order")

    @receives(Rebalance)
    def _note_rebalancing(self, order: Rebalance) -> None:
        if _is_for_the_path(order):
            self._heard.append("rebalancing order")

    @receives(Request)
    @receives(ApprovalRequest)
    def _note_request(self, request: Request) -> None:
        if request.matter in ("exposure", LARGE_TRADE) and _is_for_the_path(request):
            self._heard.append("request")

    @receives(Resolution)
    @receives(Approval)
    def _note_answer(self, answer: Resolution) -> None:
        if answer.matter in ("exposure", LARGE_TRADE) and _is_for_the_path(answer):
            self._heard.append("approval" if answer.matter == LARGE_TRADE else "answer")

    def resume(self, latest: Mapping[str, int]) -> None:
        """Go on from events that were passed over, with the `latest` that was noted after them."""
        self.latest = dict(latest)
        self._heard.clear()

    def close(self, number: int, action: Action, trace: Trace) -> tuple[int, ...]:
        """End the event with this `number`, and give those that it acted on, the chief first."""
        latest = self.latest
        sources = []
        if action.name in ("risk review", "extra risk review"):
            sources = [latest.pop("mix review", None), latest.pop("approval", None)]
        elif action.name == "dealing":
            if "way_to_go" in trace.saw:
                sources.append(latest.get("rebalancing order"))
            if "change_in_exposure" in trace.saw:
                sources.append(latest.get("exposure order"))
        elif "answer" in self._heard or "approval" in self._heard:
            sources = [latest.pop("request", None)]
        if trace.decision and trace.decision.kind == "rebalancing":
            latest["mix review"] = number
        latest.update(dict.fromkeys(self._heard, number))
        self._heard.clear()
        return tuple(dict.fromkeys(filter(None, sources)))


def _is_for_the_path(message: Message) -> bool:
    return message.where is None or bool(message.where.any())
