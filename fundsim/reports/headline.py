"""Which of a run's figures come first, in the report's tiles and in the terminal."""

import math

from fundsim.results.result import Result

_WITH_COLLATERAL = ("forced_cut_chance", "lowest_hedged_share", "largest_call")
_TILES = (
    *("bonus_median", "real_pension_median", "negative_surplus_chance", "funding_ratio_p05"),
    *("funding_ratio_median", "negative_surplus_share", "bonus_year_share"),
)
_ROWS = (
    *("bonus_median", "bonus_p05", "real_pension_median", "real_pension_p05"),
    *("first_pension_median", "funding_ratio_median", "funding_ratio_p05"),
    *("budget_violation_share", "negative_surplus_share"),
)


def tiles(result: Result) -> list[str]:
    """Name the metrics that head a run's report."""
    if result.headline:
        return _informative(result, result.headline)[:8]
    return _informative(result, (*_WITH_COLLATERAL, *_TILES))[:4]


def rows(result: Result) -> list[str]:
    """Name the metrics that the terminal shows of a run."""
    return _informative(result, (*(result.headline or _ROWS), *result.own_metrics))


def _informative(result: Result, names: tuple[str, ...]) -> list[str]:
    """Keep the metrics that say something about this run.

    A bonus brings the funding ratio back to the barrier, so a ratio there says nothing new.
    """
    barrier = result.scenario["board"]["bonus"].get("threshold")
    single = len(result.outcomes) == 1

    def repeats_barrier(name: str) -> bool:
        is_ratio = name in ("funding_ratio_median", "funding_ratio_p05")
        value = result.metrics[name].value
        return (
            is_ratio and isinstance(barrier, float) and math.isclose(value, barrier, abs_tol=5e-4)
        )

    return [
        name
        for name in dict.fromkeys(names)
        if name in result.shown_metrics
        and not (single and result.definitions[name].is_spread)
        and not repeats_barrier(name)
    ]
