"""The board's limits, and whether a fund keeps within them."""

import math
from typing import Literal, TypeAlias

import attrs

from fundsim.results.metrics import Metric
from fundsim.results.statistics import Z_95, Estimate

Standing: TypeAlias = Literal["passes", "too close to call", "fails", "does not apply"]
_WORST_FIRST: tuple[Standing, ...] = ("fails", "too close to call", "passes")


@attrs.frozen
class Limit:
    """A bound on one metric."""

    name: str
    metric: str
    sense: str
    """Either "<=" or ">="."""
    bound: float

    def standing(self, metric: Metric | None, estimate: Estimate | None, paths: int) -> Standing:
        """Judge an estimate. It is too close to call if its 95% interval has the bound inside."""
        if metric is None or estimate is None:
            return "does not apply"
        if estimate.se is None:
            return "too close to call"
        low = estimate.value - Z_95 * estimate.se
        high = estimate.value + Z_95 * estimate.se
        if metric.ever and paths > 1:
            low, high = _wilson_interval(estimate.value, paths)
        if self.sense == ">=":
            return self._between(low >= self.bound, high < self.bound)
        return self._between(high <= self.bound, low > self.bound)

    @staticmethod
    def _between(passes: bool, fails: bool) -> Standing:
        if passes:
            return "passes"
        return "fails" if fails else "too close to call"


def overall(standings: list[Standing]) -> Standing:
    """Give the worst of a fund's standings."""
    return next((each for each in _WORST_FIRST if each in standings), "does not apply")


def _wilson_interval(chance: float, paths: int) -> tuple[float, float]:
    """Give a chance's 95% interval, which has a width even if no path has had the event."""
    weight = Z_95**2 / paths
    middle = (chance + weight / 2) / (1 + weight)
    half = math.sqrt(weight * chance * (1 - chance) + weight**2 / 4) / (1 + weight)
    return max(middle - half, 0.0) if chance else 0.0, min(middle + half, 1.0)
