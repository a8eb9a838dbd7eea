"""The layout of the governance graph: a row an action, arrows for what waits for what."""

import calendar
from typing import Any

from fundsim.core.ticks import MONTH, YEAR
from fundsim.results import Governance

_ROW = 30
_TOP = 44
_NODES = 78
_YEAR_LEFT = 716
_YEAR_WIDTH = 336


def governance_figure(governance: Governance, first_month: int) -> dict[str, Any]:
    """Coordinates for `governance.html`."""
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
