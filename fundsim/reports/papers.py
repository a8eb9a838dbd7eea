"""The report of a reproduction."""

from collections.abc import Sequence
from typing import Any, Protocol

from fundsim.reports.analysis import numbered
from fundsim.reports.page import render
from fundsim.results.analysis import Panel


class Reproduced(Protocol):
    """What the page needs of one paper's reproduction, besides what its template shows."""

    @property
    def paper(self) -> str: ...
    @property
    def panels(self) -> Sequence[Panel]: ...


def reproduction_report(
    papers: Sequence[Reproduced], scores: object, remarks: Sequence[str]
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
