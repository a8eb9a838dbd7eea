"""Reading users' files."""

import datetime
import functools
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import fundsim
from benchmarks.measure import best_seconds, peak_bytes, show

SCENARIOS = 20_000
YEARS = 100


def files(_: int, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        histories = {size: _history(folder, size) for size in (10_000, 100_000)}
        reads = {str(n): functools.partial(fundsim.inspect, file) for n, file in histories.items()}
        seconds = best_seconds(reads, rounds)
        print()
        show("A history of ten times the rows", seconds["100000"] / seconds["10000"], at_most=12)
        for file in _scenario_sets(folder) if sys.platform == "linux" else ():
            market = {"model": "scenario-set", "file": str(file), "period": "month"}
            scenario = {
                "extends": "risk-budget-2019",
                "run": {"years": YEARS},
                "market": market | {"unit": "fraction", "holds": "excess-returns"},
                "risk_manager": {"estimate": {"model": "stated", "volatility": 0.04}},
            }
            claim = f"{file.name}, {SCENARIOS:,} by {YEARS} years, monthly: peak GB"
            show(claim, peak_bytes(scenario, SCENARIOS) / 1e9, at_most=1)


def _history(folder: Path, days: int) -> Path:
    dates = (datetime.date(1750, 1, 1) + datetime.timedelta(day) for day in range(days))
    file = folder / f"{days}.csv"
    file.write_text("date;price\n" + "".join(f"{date:%d.%m.%Y};{date.year},25\n" for date in dates))
    return file


def _scenario_sets(folder: Path) -> list[Path]:
    returns = np.random.default_rng(1).normal(0.0017, 0.012, (SCENARIOS, 12 * YEARS)).round(6)
    pl.DataFrame(returns).write_csv(folder / "wide.csv", include_header=False)
    scenarios, months = np.indices(returns.shape, np.int32).reshape(2, -1)
    long = pl.DataFrame({"scenario": scenarios, "month": months + 1, "return": returns.ravel()})
    long.write_csv(folder / "long.csv")
    long.write_parquet(folder / "long.parquet")
    return [folder / name for name in ("wide.csv", "long.csv", "long.parquet")]
