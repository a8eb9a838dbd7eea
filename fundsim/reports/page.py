"""Making a page as one HTML file: from a report's template, or from styles, scripts and data."""

import base64
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fundsim.reports.document import Document
from fundsim.results.statistics import ABOUT_MARGINS
from fundsim.version import VERSION


def render(template: str, charts: dict[str, dict[str, Any]], **context: Any) -> str:
    """Fill in a report's template.

    Everything is escaped, so names from a scenario stay text. Plotly's script is embedded.
    """
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    plotly = plotly_script() if charts else ""
    return environment.get_template(template).render(
        charts=charts, plotly=plotly, version=VERSION, about_margins=ABOUT_MARGINS, **context
    )


def plotly_script() -> str:
    """Give the script that draws charts in a browser."""
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs())


def as_report(document: Document) -> str:
    """Render a document as one HTML file that works offline."""
    places = {id(panel): f"chart{number}" for number, panel in enumerate(document.panels)}
    charts = {places[id(panel)]: dict(panel.chart) for panel in document.panels}
    return render(
        "document.html",
        charts,
        title=document.title,
        document=document,
        place_of=lambda panel: places[id(panel)],
    )


def assembled(html: Path, styles: Sequence[Path], scripts: Sequence[Path], data: object) -> str:
    """Bundle a page into one file, which may run only its own script and reach only its server."""
    script = "\n".join(map(_read, scripts))
    style = "\n".join(map(_read, styles))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        "connect-src 'self'; img-src data:"
    )
    embedded = json.dumps(data, separators=(",", ":"), default=str).replace("<", "\\u003c")
    page = _read(html)
    for mark, text in (
        ("POLICY", policy),
        ("STYLE", style),
        ("SCRIPT", script),
        ("DATA", embedded),
    ):
        page = page.replace(f"@{mark}@", text, 1)
    return page


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8")
