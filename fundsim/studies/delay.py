"""The price of delay: the bonus that a set-up gives up to be as safe as the baseline."""

import math
from collections.abc import Generator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from fundsim.config import plain
from fundsim.core.arrays import Array
from fundsim.errors import InputError
from fundsim.results import Estimate
from fundsim.results.bootstrap import spread_of
from fundsim.results.metrics import has_funding_ratio
from fundsim.results.study import Price
from fundsim.results.welfare import PENSION_RISK, WELFARE
from fundsim.simulation.contract_checks import headline
from fundsim.simulation.plan import Plan
from fundsim.simulation.progress import Further
from fundsim.studies.samples import Sample, Sampler, check_metric
from fundsim.studies.variants import Candidate

RISK_KEY = "risk_manager.scale"
RISK_METRIC = "negative_surplus_share"

_TYPICAL_RUNS = 3
_MOST_RUNS = 10
_NEAR_ENOUGH = 0.02  # of the baseline's risk. The rest of the way is interpolated
_SLOPE_SPAN = 0.03  # two levels give a slope if they are 1 to 6 times this far apart, in logs
_USUAL_POWER = 3.5  # risk grows about as this power of the level, until runs tell otherwise
_LONGEST_STRIDE = 0.7  # in logs, which about halves or doubles the level
_TELLING_STRIDE = 0.5  # over a shorter one, risk may stand still by chance


class _Run(NamedTuple):
    level: float
    sample: Sample


class Priced(NamedTuple):
    price: Price
    replicates: Array
    """The bootstrap's, of the median bonus that is given up, in basis points."""


@attrs.frozen
class Pricing:
    """How the price of delay is found: what is moved, what is matched and what is priced."""

    risk_key: str
    risk_metric: str
    pension_metric: str

    @classmethod
    def asked(
        cls,
        candidates: Sequence[Candidate],
        wanted: bool | None,
        key: str | None,
        metric: str | None,
    ) -> "Pricing | None":
        """Give the pricing that was asked for, if any.

        Naming what to move or match asks for the price, and so can the scenario's [study].
        """
        design = candidates[0].scenario.study
        in_scenario = design and (design.price_of_delay or design.risk_metric)
        if wanted is None:
            wanted = bool(key or metric or in_scenario)
        if not wanted:
            return None
        if len({candidate.scenario.run.years for candidate in candidates}) > 1:
            raise InputError("The price of delay needs variants that run for the same years.")
        key = key or RISK_KEY
        metric = metric or (design and design.risk_metric) or _usual_risk(candidates)
        for candidate in candidates:
            check_metric(metric, candidate.scenario)
            level = _level(candidate, key)
            if isinstance(level, bool) or not isinstance(level, int | float) or level <= 0:
                raise InputError(
                    f'The risk key "{key}" must be a number above zero in "{candidate.name}". '
                    f"{RISK_KEY} suits every risk rule."
                )
        if metric == PENSION_RISK:
            return cls(key, metric, WELFARE)
        with_members = all(candidate.scenario.members for candidate in candidates)
        return cls(key, metric, "first_pension_median" if with_members else "real_pension_median")

    def outlook(self, plans: Sequence[Plan]) -> Further:
        """Give the runs that the search may add to these plans. The baseline needs none."""
        _, *variants = plans
        paths = sum(plan.paths for plan in variants)
        return Further(_MOST_RUNS * len(variants), _TYPICAL_RUNS * paths)

    def prices(
        self,
        candidates: Sequence[Candidate],
        samples: Sequence[Sample],
        step: str,
        sampler: Sampler,
    ) -> tuple[list[Price | None], list[str]]:
        """Find each variant's price, with a note on any that has none."""
        found, notes = self.matched(candidates, samples, step, sampler)
        return [each.price if each else None for each in found], notes

    def matched(
        self,
        candidates: Sequence[Candidate],
        samples: Sequence[Sample],
        step: str,
        sampler: Sampler,
    ) -> tuple[list[Priced | None], list[str]]:
        """Give each variant the baseline's risk, and price it. All search side by side."""
        baseline = samples[0]
        prices = dict[int, Priced]()
        if baseline.metrics[self.risk_metric].value <= 0:
            problem = "The baseline's measure of risk is zero, so there is no risk to match."
            return [None] * len(samples), [f"{problem} Try another risk metric, or a longer run."]
        searches = {
            place: self._search(_Run(_level(candidate, self.risk_key), sample), baseline)
            for place, (candidate, sample) in enumerate(zip(candidates, samples, strict=True))
        }
        answers: Mapping[int, Any] = dict.fromkeys(searches)
        rounds = 0
        while answers:
            plans = {}
            for place, answer in answers.items():
                try:
                    change = {self.risk_key: searches[place].send(answer)}
                    plans[place] = Candidate.of(candidates[place].scenario, change).plan(step)
                except StopIteration as found:
                    if found.value:
                        prices[place] = found.value
                except InputError:  # the key's range has run out
                    continue
            wanted = self.risk_metric, "bonus_median", "bonus_p05", self.pension_metric
            rounds += 1
            # A search that is still open is taken to need at least one run after this one.
            later = max(_TYPICAL_RUNS - rounds, 1) * sum(plan.paths for plan in plans.values())
            further = Further((_MOST_RUNS - rounds) * len(plans), later)
            sampler.meter.expect(list(plans.values()), further)
            ran = sampler.run(list(plans.values()), wanted) if plans else []
            answers = dict(zip(plans, ran, strict=True))
        notes = [
            f'"{candidate.name}" could not be given the baseline\'s risk by taking more or less of '
            "it, so it has no figure at equal risk."
            for place, candidate in enumerate(candidates)
            if place not in prices
        ]
        return [prices.get(place) for place in range(len(samples))], notes

    def _search(self, first: _Run, baseline: Sample) -> Generator[float, Sample, Priced | None]:
        """Find the level that matches the baseline's risk, by yielding levels to run.

        Risk grows about as a power of the level, so it works in logs.
        """
        goal = self._risk(baseline)
        runs = [first]
        if not any(gap.value for gap in first.sample.differences(baseline).values()):
            nothing = Estimate(0.0, 0.0)
            price = Price(
                Estimate(first.level, 0.0), nothing, nothing, self._frontier(runs), nothing
            )
            return Priced(price, 0 * baseline.replicates["bonus_median"])
        for _ in range(_MOST_RUNS):
            nearest = min(runs, key=lambda run: abs(self._risk(run.sample) - goal))
            miss = abs(self._risk(nearest.sample) - goal)
            noise = nearest.sample.metrics[self.risk_metric].se or 0.0
            gaps = {abs(math.log(run.level / nearest.level)): run for run in runs}
            beside = [
                gaps[gap]
                for gap in sorted(gaps)
                if _SLOPE_SPAN <= gap <= 6 * _SLOPE_SPAN
                and self._risk(gaps[gap].sample) != self._risk(nearest.sample)
            ]
            if miss > max(_NEAR_ENOUGH * goal, noise / 2):
                if self._has_bottomed_out(runs, goal):
                    return None
                level = self._next_level(runs, goal)
            elif beside:
                return self._price(nearest, beside[0], baseline, runs)
            else:  # the slope here is still unknown
                level = nearest.level * math.exp(-min(2 + len(runs) / 3, 5) * _SLOPE_SPAN)
            runs.append(_Run(level, (yield level)))
        return None

    def _points(self, runs: Sequence[_Run]) -> list[tuple[float, float]]:
        """Give each run's level and risk, from the lowest level up."""
        return sorted((run.level, self._risk(run.sample)) for run in runs)

    def _has_bottomed_out(self, runs: Sequence[_Run], goal: float) -> bool:
        """Tell whether all runs are too risky, and a much lower level has no longer helped."""
        points = self._points(runs)
        if len(points) < 2 or any(risk <= goal for _, risk in points):
            return False
        (low, low_risk), (high, high_risk) = points[:2]
        is_telling = math.log(high / low) >= _TELLING_STRIDE
        return is_telling and high_risk - low_risk <= _NEAR_ENOUGH * goal

    def _next_level(self, runs: Sequence[_Run], goal: float) -> float:
        """Interpolate between the runs on either side of the goal, or else stride towards it."""
        points = self._points(runs)
        above = next((point for point in points if point[1] > goal), None)
        below = [p for p in points if p[1] <= goal and (above is None or p[0] < above[0])]
        if above and below:
            low, low_risk = below[-1]
            high, high_risk = above
            along = math.log(goal / low_risk) / math.log(high_risk / low_risk) if low_risk else 0.5
            if high / low < 1 + 2 * _SLOPE_SPAN and len(runs) > 3:
                along = min(max(along, 0.25), 0.75)  # on few paths, risk moves in steps
            return float(low * (high / low) ** along)
        level, risk = above or points[-1]
        power = _power(points[:2] if above else points[-2:])
        if power > 0:
            stride = abs(math.log(goal / risk)) / power if risk else 0.5
        elif above:  # a long stride shows whether the risk has bottomed out
            stride = _LONGEST_STRIDE
        else:
            stride = math.log(goal / risk) / _USUAL_POWER
        stride = min(max(stride, 2.5 * _SLOPE_SPAN), _LONGEST_STRIDE)
        return level * math.exp(-stride if above else stride)

    def _price(self, nearest: _Run, other: _Run, baseline: Sample, runs: Sequence[_Run]) -> Priced:
        """Slide from the nearest run to the baseline's risk, in the sample and each replicate."""
        span = self._risk(other.sample) - self._risk(nearest.sample)
        gap = (self._risk(baseline) - self._risk(nearest.sample)) / span
        risks = baseline.replicates[self.risk_metric] - nearest.sample.replicates[self.risk_metric]

        def slope(name: str) -> float:
            return other.sample.metrics[name].value - nearest.sample.metrics[name].value

        def resampled(name: str) -> Array:
            slid = nearest.sample.replicates[name] + slope(name) * risks / span
            return baseline.replicates[name] - slid

        def given_up(name: str, scale: float) -> Estimate:
            matched = nearest.sample.metrics[name].value + slope(name) * gap
            loss = baseline.metrics[name].value - matched
            return Estimate(scale * loss, scale * spread_of(resampled(name)))

        stride = other.level - nearest.level
        price = Price(
            Estimate(nearest.level + stride * gap, spread_of(stride * risks / span)),
            given_up("bonus_median", 1e4),
            given_up(self.pension_metric, 1 / baseline.metrics[self.pension_metric].value),
            self._frontier(runs),
            given_up("bonus_p05", 1e4),
        )
        return Priced(price, 1e4 * resampled("bonus_median"))

    def _frontier(self, runs: Sequence[_Run]) -> list[list[float]]:
        return sorted(
            [level, self._risk(sample), sample.metrics["bonus_median"].value]
            for level, sample in runs
        )

    def _risk(self, sample: Sample) -> float:
        return sample.metrics[self.risk_metric].value


def _power(points: Sequence[tuple[float, float]]) -> float:
    """Give the power of the level by which risk grows between two runs, or else the usual one."""
    if len(points) < 2:
        return _USUAL_POWER
    (low, low_risk), (high, high_risk) = points
    if low == high or min(low_risk, high_risk) <= 0:
        return _USUAL_POWER
    return math.log(high_risk / low_risk) / math.log(high / low)


def _usual_risk(candidates: Sequence[Candidate]) -> str:
    has_ratio = all(has_funding_ratio(headline(each.scenario)) for each in candidates)
    return RISK_METRIC if has_ratio else "deepest_cut_p95"


def _level(candidate: Candidate, key: str) -> Any:
    value = plain(candidate.scenario)
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else None
    return value
