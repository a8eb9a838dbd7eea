"""The layout of the governance graph: the order of the day, and who sends what to whom."""

import calendar
import re
from collections.abc import Mapping, Sequence
from typing import Any

from fundsim.core.ticks import MONTH, YEAR
from fundsim.results import Governance

_ROW = 30
_TOP = 44
_NODES = 78
_YEAR_LEFT = 716
_YEAR_WIDTH = 336
_MESSAGES_LEFT = 250
_MESSAGES_WIDTH = 1064
_AGENTS_TOP = 26

_MESSAGE_WORDS = {
    "Order": "An order for the portfolio",
    "Invest": "An order for a share of the money",
    "Rebalance": "An order for the weights",
    "CallMeeting": "A call to a meeting",
    "Request": "A request for a decision",
    "Resolution": "The decision",
    "ApprovalRequest": "A request for a large trade",
    "Approval": "Approval of a large trade",
    "RiskLimit": "A limit on the exposure",
    "HedgeLimit": "A limit on the hedge",
    "ContributionLevel": "A new level of contributions",
    "SurplusSharedOut": "That no surplus is left for bonus",
    "Sounding": "A question: what would it order?",
    "HedgeSounding": "A question: what could it lose?",
    "CashCall": "A call for cash",
    "CashRaised": "That cash has been raised",
    "ForcedSale": "An order to sell at once",
    "GuaranteesRevalued": "The guarantees' change in value",
    "SettlingHedge": "What the swap has paid",
    "LeftToSponsor": "That the fund is being wound up",
}


def message_in_words(name: str) -> str:
    """Say what a message is. One of a user's own is named by its class."""
    return _MESSAGE_WORDS.get(name) or re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).capitalize()


def messages_figure(messages: Sequence[Mapping[str, str]]) -> dict[str, Any]:
    """Lay out `messages.html`: a line down for each agent, and an arrow across for each message."""
    agents = dict.fromkeys(each[end] for each in messages for end in ("sender", "receiver"))
    apart = (_MESSAGES_WIDTH - _MESSAGES_LEFT) / max(len(agents), 1)
    x_of = {name: round(_MESSAGES_LEFT + apart * (n + 0.5)) for n, name in enumerate(agents)}
    return {
        "width": _MESSAGES_WIDTH,
        "height": _TOP + _AGENTS_TOP + _ROW * len(messages) - 10,
        "agents": [(x, name.capitalize().split(" ", 1)) for name, x in x_of.items()],
        "rows": [
            {
                **each,
                "words": message_in_words(each["message"]),
                "y": _TOP + _AGENTS_TOP + _ROW * row,
                "start": x_of[each["sender"]],
                "end": x_of[each["receiver"]],
            }
            for row, each in enumerate(messages)
        ],
    }


def governance_figure(governance: Governance, first_month: int) -> dict[str, Any]:
    """Lay out `governance.html`: a row for each action, and arrows for what waits for what."""
    height_of = {task.action: _TOP + _ROW * row for row, task in enumerate(governance)}

    def arrow(earlier: str, later: str) -> str:
        start = height_of[earlier]
        end = height_of[later]
        if end - start == _ROW:
            return f"M{_NODES},{start + 5} V{end - 7}"
        bend = _NODES - min(22 + (end - start) / 5, _NODES + 10)
        return f"M{_NODES - 5},{start} C{bend},{start} {bend},{end} {_NODES - 7},{end}"

    def across(day: float) -> float:
        return round(_YEAR_LEFT + _YEAR_WIDTH * day / YEAR, 1)

    return {
        "width": _YEAR_LEFT + _YEAR_WIDTH + 12,
        "height": _TOP + _ROW * len(governance) - 10,
        "nodes_x": _NODES,
        "arrows": [arrow(earlier, task.action) for task in governance for earlier in task.follows],
        "rows": [
            {
                "task": task,
                "y": height_of[task.action],
                "marks": [across(d - 0.5) for d in task.days],
            }
            for task in governance
        ],
        "edges": [across(month * MONTH) for month in range(13)],
        "months": [
            (across((month + 0.5) * MONTH), calendar.month_abbr[(first_month + month - 1) % 12 + 1])
            for month in range(12)
        ],
    }
