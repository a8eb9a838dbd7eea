"""A report's charts as Plotly figures, for a notebook or a slide."""

import textwrap
from collections import Counter
from typing import TYPE_CHECKING

from fundsim.reports.charts import plain_text
from fundsim.reports.display import document_of
from fundsim.results import Result
from fundsim.results.analysis import Analysis, Panel
from fundsim.results.study import Study

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def charts(subject: Result | Study | Analysis) -> dict[str, "Figure"]:
    """Give the charts of a report as Plotly figures.

    Parameters
    ----------
    subject : Result, Study or Analysis
        What to draw. It may have been loaded from a saved folder.

    Returns
    -------
    dict of plotly.graph_objects.Figure
        The figures by their titles, in the order of the report. Each is yours to change.

    Examples
    --------
    >>> result = fundsim.run("fund-80-20", paths=100, years=5)
    >>> figure = fundsim.charts(result)["Funding ratio"].update_layout(height=300)
    """
    if not isinstance(subject, Result | Study | Analysis):
        kind = type(subject).__name__
        raise TypeError(f"charts() takes a Result, a Study or an Analysis, not {kind}.")
    seen: Counter[str] = Counter()
    figures = {}
    for panel in document_of(subject).panels:
        seen[panel.title] += 1
        repeat = f" ({seen[panel.title]})" if seen[panel.title] > 1 else ""
        figures[panel.title + repeat] = _figure(panel)
    return figures


def _figure(panel: Panel) -> "Figure":
    from plotly.graph_objects import Figure

    caption = [f"<sub>{plain_text(line)}</sub>" for line in textwrap.wrap(panel.caption, 110)]
    title = {"text": "<br>".join([plain_text(panel.title), *caption]), "x": 0.01}
    top = 70 + 22 * len(caption)
    height = top + panel.height
    place = {"y": 1 - 24 / height, "yanchor": "top"}
    return Figure(dict(panel.chart)).update_layout(
        template="none", title=title | place, margin_t=top, height=height
    )
