"""Bundling a page, its styles, its scripts and its data into one file."""

import base64
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path


def assembled(html: Path, styles: Sequence[Path], scripts: Sequence[Path], data: object) -> str:
    """One file, whose policy lets it run only its own script and reach only its own server."""
    script, style = ("\n".join(map(_read, names)) for names in (scripts, styles))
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
