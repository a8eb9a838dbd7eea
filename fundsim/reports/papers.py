"""The report of a reproduction."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fundsim.reports.analysis import numbered
from fundsim.reports.page import render

if TYPE_CHECKING:
    from fundsim.validation import Reproduction


def reproduction_report(
    papers: Sequence["Reproduction"], scores: object, remarks: Sequence[str]
) -> str:
    panels = {each.paper: numbered(each.panels, f"chart-{each.paper}-") for each in papers}
    charts: dict[str, Any] = {
        name: panel.chart for own in panels.values() for name, panel in own.items()
    }
    return render(
        "papers.html",
        charts,
        title="Published figures",
        papers=papers,
        panels=panels,
        scores=scores,
        remarks=remarks,
    )
