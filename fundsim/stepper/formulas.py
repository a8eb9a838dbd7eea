"""An explanation gives its reason in words first. Its arithmetic is shown beneath."""

import re

_FORMULA = re.compile(r" ?In figures: .*?\.(?= |$)")


def split_formula(explanation: str) -> tuple[str, str]:
    """The plain sentences, and those that begin with "In figures:"."""
    formulas = " ".join(each.strip() for each in _FORMULA.findall(explanation))
    return _FORMULA.sub("", explanation).strip(), formulas
