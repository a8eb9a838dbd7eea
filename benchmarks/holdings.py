"""What it costs to hold asset classes apart."""

from collections.abc import Callable
from typing import Any

import fundsim
from benchmarks.measure import best_seconds, show

_YEARS = 50


def holdings(paths: int, rounds: int) -> None:
    def run(source: Any) -> Callable[[], object]:
        fundsim.run(source, paths=64, years=2, workers=1)
        return lambda: fundsim.run(source, paths=paths // 10, years=_YEARS, workers=1)

    funds = {name: run(name) for name in ("fund-80-20", "balanced-fund")}
    seconds = best_seconds(funds | {str(count): run(_fund_of(count)) for count in (6, 60)}, rounds)
    print(f"\nThe flagship on {paths // 10:,} paths: {seconds['fund-80-20']:.2f} s")
    show(
        "balanced-fund, over the flagship",
        seconds["balanced-fund"] / seconds["fund-80-20"],
        at_most=2,
    )
    show("Ten times the classes: times the cost", seconds["60"] / seconds["6"], at_most=10)


def _fund_of(count: int) -> dict[str, Any]:
    """Make a fund that is little but its portfolio, of classes that are all correlated."""
    names = [f"class_{number}" for number in range(count)]
    market = {
        "classes": {name: {"expected_return": 0.05, "volatility": 0.1} for name in names},
        "correlations": {
            name: dict.fromkeys(names[:place], 0.3) for place, name in enumerate(names)
        },
    }
    weights = dict.fromkeys(names, 1 / count)
    return {
        "liabilities": {"model": "index", "reserve": 100},
        "market": market,
        "portfolio": {"rule": "mix", "weights": weights, "rebalancing": {"rule": "review"}},
        "risk_manager": {"every": "quarter", "risk": {"rule": "fully-invested"}},
        "trading": {"cost": 0.001},
    }
