"""The unit of each number in a scenario, going by the name of its key."""

import re

from fundsim.web.fields import PERCENT

MONEY = "money"
TIMES = "times"
NO_UNIT = "no unit"

_UNITS = {  # the first pattern that matches the end of a key counts
    r"groups\.[^.]+\.(pay|mortality|risk_profile)|solidarity\.(exposure|compensation)": TIMES,
    r"mortality(\.\w+)?\.(a|b|c|drift|volatility)": NO_UNIT,
    r"quarterly_reversion": PERCENT,
    r"year|base_year": "(year)",
    r"(\w+_)?(years|age|maturity|maturities|duration)|years_\w+|beyond|retirement_shift": "years",
    r"forward_from": "years",
    r"(price|pension)_index": TIMES,
    r"(block_)?months": "months",
    r"crisis_weeks": "weeks",
    r"block_days": "days",
    r"(fund\.assets|reported\.liabilities|liabilities\.(reserve|amounts|pensions|contributions))"
    r"|contribution|pay|opening_pensions|per_member|meeting_cost|commitment": MONEY,
    r"entrants|population|joining|members_below": "people",
    r"issuers": "issuers",
    r"readings|cut_steps": "meetings",
    r"crises_a_year|\w+_reversion": "a year",
    r"level|(\w+_)?multiple|scale|gearing|slope|liabilities\.bonds": TIMES,
    r"alpha|beta|omega|skew|shape|sharpe_ratio|risk_premium|variance_volatility|with_\w+"
    r"|(\w+_)?correlation(_step)?|correlations(\..+)?": NO_UNIT,
}
_OF_PLUG_INS = re.compile(
    r"(.*_)?(share|rate|ratio|threshold|fraction|floor|volatility|growth|return|accrual|spread)"
)
_LABELS_OF_ROWS = {
    r"weights|risk_shares": "Class",
    r"pension_age|retirement_shift": "Year of birth",
    r"curve(\.opening)?\.rates": "Maturity in years",
    r"risk\.steps": "From a funding ratio of, as a fraction",
    r"payout\.steps": "From a reserve of, as a fraction",
    r"take_up": "Group",
}


def unit_of(key: str, *, is_whole: bool, is_built_in: bool) -> str:
    """Give a number's unit. A built-in key that is none of the others is a share or a rate."""
    if not is_built_in:
        name = key.rpartition(".")[2]
        return PERCENT if _OF_PLUG_INS.fullmatch(name) and not is_whole else NO_UNIT
    return _first_match(_UNITS, key) or (NO_UNIT if is_whole else PERCENT)


def label_of_rows(key: str) -> str:
    """Say what a table of numbers is by."""
    return _first_match(_LABELS_OF_ROWS, key) or "Age"


def _first_match(patterns: dict[str, str], key: str) -> str:
    found = (each for end, each in patterns.items() if re.search(rf"(^|\.)({end})$", key))
    return next(found, "")
