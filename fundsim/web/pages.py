"""The workbench's page and its scripts, which are served as they are written."""

import functools
import json
from collections.abc import Callable
from pathlib import Path

from fundsim.reports.page import plotly_script
from fundsim.stepper.page import STATIC as STEPPER

_STATIC = Path(__file__).parent / "static"


def workbench_page(data: object) -> str:
    embedded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return (_STATIC / "workbench.html").read_text("utf-8").replace("@DATA@", embedded, 1)


def static_files() -> dict[str, Callable[[], str]]:
    """Give a reader for each script and style that the page may ask for, by its name."""
    files = [
        *_STATIC.glob("*.js"),
        *_STATIC.glob("*.css"),
        STEPPER / "charts.js",
        STEPPER / "stepper.css",
    ]
    readers = {file.name: functools.partial(file.read_text, "utf-8") for file in files}
    return {**readers, "plotly.js": plotly_script}
