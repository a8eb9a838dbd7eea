"""Running a study until its main difference is settled to a stated precision.

Stopping when an interval first looks narrow would favour the samples whose spread is too low by
chance. So, as in Stein's two-stage method, pilots on another seed choose the number of paths, and
the study then runs on paths that had no say in that. Its intervals are ordinary ones.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fundsim.errors import InputError
from fundsim.results.study import Study
from fundsim.simulation.plan import Plan
from fundsim.simulation.progress import Further
from fundsim.studies.samples import Sampler, check_metric
from fundsim.studies.variants import Candidate

_FIRST_PILOT = 1000
_MOST_GROWTH = 10  # beyond this, a pilot has seen too little of the tails, and a larger one is run
_SAFETY = 1.3  # on the paths, for the noise in a pilot's own margin


class Precision(NamedTuple):
    """The 95% margin to which a study is to settle its differences in one metric."""

    metric: str
    margin: float

    @classmethod
    def asked(
        cls, candidates: Sequence[Candidate], margin: float | None, metric: str | None
    ) -> "Precision | None":
        if margin is None:
            return None
        if not 0 < margin < math.inf:
            raise InputError(
                f"precision is {margin:g}, but must be above 0. For one basis point, write 0.0001."
            )
        if len(candidates) < 2:
            raise InputError(
                "A precision is that of a difference, so it needs two variants or more."
            )
        for candidate in candidates:
            check_metric(metric or "bonus_median", candidate.scenario)
        return cls(metric or "bonus_median", margin)

    def outlook(self, plans: Sequence[Plan]) -> Further:
        """Give the pilots that may come before these plans, which have the most paths allowed."""
        cap = plans[0].scenario.run.paths
        if cap <= _FIRST_PILOT:
            return Further(0, 0)
        # Each pilot is at least twice the last, until one is near enough to the cap.
        doublings = math.ceil(math.log2(cap / (_MOST_GROWTH * _FIRST_PILOT)))
        return Further(len(plans) * (1 + max(doublings, 0)), len(plans) * _FIRST_PILOT)

    def sized(
        self, candidates: Sequence[Candidate], step: str, sampler: Sampler
    ) -> list[Candidate]:
        """Give the same variants on as many paths as they need. Their own number is the cap."""
        cap = candidates[0].scenario.run.paths
        seed = candidates[0].scenario.run.seed
        pilot = min(_FIRST_PILOT, cap)
        needed = pilot
        while pilot < cap:
            seed = (seed + 1) % 2**63
            plans = [each.resized(paths=pilot, seed=seed).plan(step) for each in candidates]
            first, *others = sampler.run(plans, [self.metric])
            margin = max(each.differences(first)[self.metric].margin or 0 for each in others)
            needed = math.ceil(_SAFETY * pilot * (margin / self.margin) ** 2)
            if not margin and any(plan.is_random for plan in plans):  # it may just be rare
                needed = _MOST_GROWTH * pilot + 1
            if min(needed, cap) <= _MOST_GROWTH * pilot:
                break
            pilot = max(min(needed, cap) // _MOST_GROWTH + 1, 2 * pilot)
        paths = min(max(100 * math.ceil(needed / 100), _FIRST_PILOT), cap)
        return [each.resized(paths=paths) for each in candidates]

    def outcome(self, study: Study) -> str:
        """Say whether the study reached the precision."""
        metric = study.definitions[self.metric]
        margin = max(each.differences[self.metric].margin or 0 for each in study.variants[1:])
        found = metric.show_error(margin)
        asked = metric.show_error(self.margin)
        if margin <= self.margin:
            return (
                f"The difference in {self.metric} is settled to ± {found}, within the ± {asked} "
                f"that was asked for. Pilots on other seeds chose the {study.paths:,} paths."
            )
        needed = float(f"{study.paths * (margin / self.margin) ** 2:.1e}")
        return (
            f"The difference in {self.metric} is NOT settled to ± {asked}: on {study.paths:,} "
            f"paths its margin is ± {found}. About {needed:,.0f} paths would do, and --paths is "
            "the cap."
        )
