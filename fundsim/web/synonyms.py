"""The words by which people look for a setting, where they are not those of its key."""

import re

_WORDS = {  # by a pattern that is found in the key
    r"^curve\.": "interest rates discount rate yield curve term structure bond yields",
    r"^actuary\.(spread|outlook)": "discount rate interest rate expected return",
    r"hedge": "interest rate risk hedging swaps LDI matching derivatives",
    r"^market|^portfolio\.|^holdings\.|^risk_manager\.(risk\.|scale)|glide_path|\.exposure$": (
        "equity equities shares stocks investments returns asset allocation mix strategy"
    ),
    r"rebalancing": "rebalance drift corridor",
    r"mortality|^actuary\.basis|maximum_age|deaths|longevity": (
        "longevity life expectancy life table lifespan survival deaths"
    ),
    r"^expenses\.|cost$|\.fee$": "costs expenses fees charges administration",
    r"^inflation\.": "prices CPI cost of living",
    r"^board\.(pensioner_)?bonus": "indexation increases uplift cuts profit sharing",
    r"^fund\.(funding_ratio|assets)": "solvency coverage funding level surplus deficit",
    r"pension_age|retirement": "retirement age retire",
    r"contribution": "premiums payments in",
    r"\.pay(_growth)?$": "salary salaries wages earnings income",
    r"entrants|closes|joining": "new members joiners entrants closed closing",
    r"partner": "spouse widow survivor dependants",
    r"^sponsor": "employer covenant recovery plan deficit repair",
    r"^product|^solidarity": "contract scheme design guarantee benefits",
    r"^tax\.": "taxes PAL",
    r"\.(every|on)$": "frequency how often meetings calendar",
    r"\.(lag|delay|notice)$": "delay lag late slow speed",
    r"^collateral|^liquidity": "margin calls liquidity cash buffer",
    r"^illiquid": "private unlisted property infrastructure",
    r"volatility": "risk standard deviation",
}


def other_words_for(key: str) -> str:
    return " ".join(words for pattern, words in _WORDS.items() if re.search(pattern, key))
