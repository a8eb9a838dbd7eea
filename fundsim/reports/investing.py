"""Telling whether a study is one of rebalancing, so that its tables show the trading."""

import re

from fundsim.reports.naming import keys_of, keys_that_vary
from fundsim.results.study import Study

TRADING = ("turnover", "friction_cost")

_DATED = r"(changes\.[^.]+\.)?"
_OF_TRADING = re.compile(
    rf"{_DATED}(portfolio\.rebalancing|risk_manager\.(every|on|lag|risk)|trading)\b"
    r"|holdings\.[^.]+\.cost$"
)


def is_of_rebalancing(study: Study) -> bool:
    """Tell whether weights drift, and the variants differ in how they are traded back."""
    rules = {keys_of(each).get("portfolio.rebalancing.rule") for each in study.variants}
    drifts = bool(rules & {"review", "never"})
    return drifts and any(map(_OF_TRADING.match, keys_that_vary(study)))
