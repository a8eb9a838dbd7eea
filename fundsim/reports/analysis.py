"""The report of an analysis."""

from collections.abc import Sequence
from typing import Any

from fundsim.reports.page import render
from fundsim.results.analysis import Analysis, Panel


def analysis_report(analysis: Analysis) -> str:
    panels = numbered(analysis.panels, "chart")
    charts: dict[str, Any] = {name: panel.chart for name, panel in panels.items()}
    inputs = {_file_name(file): sha for file, sha in analysis.inputs.items()}
    return render(
        "analysis.html",
        charts,
        title=analysis.title,
        analysis=analysis,
        panels=panels,
        inputs=inputs,
    )


def _file_name(path: str) -> str:
    """Give the last part of a path, which may have been saved on Windows."""
    return path.replace("\\", "/").rpartition("/")[2]


def numbered(panels: Sequence[Panel], prefix: str) -> dict[str, Panel]:
    """Give each panel an id for its place in a page."""
    return {f"{prefix}{number}": panel for number, panel in enumerate(panels)}
