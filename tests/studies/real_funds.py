"""Made-up markets that really came."""

import numpy as np

from fundsim.core.ticks import month_text

JANUARY = 12 * 2025
MATURITIES = ("1", "5", "10", "20", "30")
CLASSES = (
    *("equity", "government_bonds", "index_linked_bonds", "corporate_bonds"),
    *("high_yield", "property", "private_equity"),
)


def observed(folder, months=48, classes=("portfolio",)):
    """Write returns, curves and prices from December 2024 on, and give the table [observed]."""
    random = np.random.default_rng(5)
    dates = [month_text(JANUARY - 1 + n) for n in range(months + 1)]

    def write(name, titles, figures):
        rows = (
            ",".join([date, *(f"{x:.5f}" for x in row)])
            for date, row in zip(dates, figures, strict=True)
        )
        (folder / name).write_text("\n".join([",".join(["date", *titles]), *rows]) + "\n")
        return str(folder / name)

    titles = [name.replace("_", " ").capitalize() for name in classes]
    returns = random.normal(0.7, 2, (months + 1, len(classes)))
    moves = random.normal(0, 0.12, (months + 1, 1))
    moves[0] = 0
    rates = np.array([2.1, 2.2, 2.35, 2.5, 2.5]) + np.cumsum(moves, axis=0)
    prices = 100 * np.cumprod(1 + random.normal(0.002, 0.002, (months + 1, 1)), axis=0)
    return {
        "market": {"file": write("returns.csv", titles, returns), "unit": "percent"},
        "curve": {
            "file": write("curves.csv", MATURITIES, rates),
            "unit": "percent",
        },
        "inflation": {"file": write("prices.csv", ["index"], prices)},
    }


def on_history(folder):
    """Give the keys of a fund whose own markets are those."""
    tables = observed(folder)
    tables["market"]["holds"] = "returns"
    keys = {name: {"model": "history", **table} for name, table in tables.items()}
    return keys | {"risk_manager.estimate": {"model": "stated", "volatility": 0.07}}
