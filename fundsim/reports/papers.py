"""The report of a reproduction."""

from collections.abc import Sequence
from typing import Any, Protocol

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
    panels = {each.paper: _numbered(each.panels, f"chart-{each.paper}-") for each in papers}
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


def _numbered(panels: Sequence[Panel], prefix: str) -> dict[str, Panel]:
    """Give each panel an id for its place in a page."""
    return {f"{prefix}{number}": panel for number, panel in enumerate(panels)}
