"""Small funds that hold classes, and ways to read them."""

import numpy as np

from fundsim import Account
from tests.helpers import after_every_event, plan

TWO_CLASSES = {
    "model": "asset-classes",
    "classes": {
        "equity": {"expected_return": 0.07, "volatility": 0.16},
        "bonds": {"expected_return": 0.03, "volatility": 0.05},
    },
    "correlations": {"equity": {"bonds": 0.2}},
}
INVESTED = {
    "fund": {"assets": 100.0},
    "liabilities": {"model": "index", "reserve": 80.0, "growth": 0.0},
    "market": TWO_CLASSES,
    "portfolio": {
        "rule": "mix",
        "weights": {"equity": 0.6, "bonds": 0.4},
        "rebalancing": {"rule": "review"},
    },
    "board": {"every": "never"},
    "risk_manager": {"risk": {"rule": "fully-invested"}, "hedge": {"rule": "none"}},
}
"""100 in a mix of 60/40, with no cash flows, and no interest on cash."""


def on_months(folder, **returns):
    """Keys for a market that gives these monthly returns by class, and then none."""
    months = np.zeros((24, len(returns)))
    for column, each in enumerate(returns.values()):
        months[: len(each), column] = each
    rows = (
        f"{2000 + m // 12}-{m % 12 + 1:02},{','.join(map(repr, row))}"
        for m, row in enumerate(months.tolist())
    )
    file = folder / "classes.csv"
    file.write_text("\n".join([f"month,{','.join(returns)}", *rows]) + "\n")
    part = {"file": str(file), "unit": "fraction", "insist": True}
    return {
        "run.start": "2000-01-01",
        "market": {
            "model": "history",
            "parts": {name: part | {"column": name} for name in returns},
        },
        "risk_manager.estimate": {"model": "stated", "volatility": 0.1},
    }


def closes(keys, source=INVESTED, years=1, paths=1):
    """Each class's value as each month closed, from the opening on, with the assets and cash."""
    months = {}
    for block, _ in after_every_event(plan(source, keys, years=years), paths):
        books = block.books
        own = {"assets": books.reserve + books.surplus, "cash": books[Account.CASH]}
        figures = books.holdings.values | own
        months[-(-books.tick // 28)] = {name: each.copy() for name, each in figures.items()}
    return list(months.values())
