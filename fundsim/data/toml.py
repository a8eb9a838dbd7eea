"""TOML, with a guard against the one thing that its parser is very slow to refuse."""

import re
import tomllib
from typing import Any

from fundsim.core import limits

_TEXT_OR_COMMENT = re.compile(
    "|".join(
        (
            r'"""(?:[^"\\]++|\\.|"(?!""))*+(?:"{3,5})?',
            r"'''(?:[^']++|'(?!''))*+(?:'{3,5})?",
            r'"(?:[^"\\\n]++|\\.)*+"?',
            r"'[^'\n]*+'?",
            r"#[^\n]*+",
        )
    ),
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{limits.NESTING + 1}}}")


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, but first refuse a key that is nested too deep.

    The time and memory of `tomllib.loads` grow with the square of a dotted key's parts.
    """
    if _DEEP_KEY.search(_TEXT_OR_COMMENT.sub("_", text)):
        raise ValueError(f"A dotted key is nested over {limits.NESTING} deep")
    return tomllib.loads(text)
