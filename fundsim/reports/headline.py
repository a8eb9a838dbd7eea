"""Which of a run's figures come first."""

import math

from fundsim.core.words import Words
from fundsim.results.result import Result

_OF_A_BONUS = ("bonus_median", "bonus_p05")
_USUAL = (
    *("real_pension_median", "real_pension_p05", "first_pension_median"),
    *("funding_ratio_median", "funding_ratio_p05", "negative_surplus_share"),
)


def lead_figures(result: Result, words: Words) -> list[str]:
    """Name those that the fund's parts ask for, those of its contract, and its agents' own."""
    usual = result.headline or _USUAL
    if not result.headline and "bonus" not in words.terms:
        usual = (*_OF_A_BONUS, *usual)
        if result.scenario["risk_manager"]["risk"]["rule"] != "fully-invested":
            usual = (*usual, "budget_violation_share")
    return _informative(result, (*words.figures, *usual, *result.own_metrics))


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
