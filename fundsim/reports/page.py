"""Filling in a report's template."""

from pathlib import Path
from typing import Any

from fundsim.results.statistics import ABOUT_MARGINS
from fundsim.version import VERSION


def render(template: str, charts: dict[str, dict[str, Any]], **context: Any) -> str:
    """Everything is escaped, so names from a scenario stay text. Plotly's script is embedded."""
    import jinja2
    from plotly.offline import get_plotlyjs

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    plotly = get_plotlyjs() if charts else ""
    return environment.get_template(template).render(
        charts=charts, plotly=plotly, version=VERSION, about_margins=ABOUT_MARGINS, **context
    )
