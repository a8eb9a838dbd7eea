"""Certainty equivalents: the level real pension that a cohort would take in place of its own."""

import functools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.results.bootstrap import Bootstrap

WELFARE = "welfare"
PENSION_RISK = "pension_risk"
FIGURE = "certainty_equivalent_"
"""With a risk aversion after it, the name of a figure in a study's table of cohorts."""

_DOMINANT = 0.1  # of a cohort's expected utility, from one path


def utility(amounts: Array, risk_aversion: float) -> Array:
    """Give the utility of amounts, with constant relative risk aversion.

    It leaves out a factor that `equivalent` does not need.
    """
    if risk_aversion == 1:
        return np.log(amounts)
    if risk_aversion < 1 or risk_aversion % 1:
        return amounts ** (1 - risk_aversion)
    found: Array | float = 1.0
    power = int(risk_aversion) - 1
    square = 1 / amounts  # squaring is far faster than `**`
    while power:
        found = found * square if power % 2 else found
        power = power // 2
        square = square * square if power else square
    return np.asarray(found)


def equivalent(mean_utility: Array, risk_aversion: float) -> Array:
    """Give the certain amount that has this mean utility."""
    return np.exp(mean_utility) if risk_aversion == 1 else mean_utility ** (1 / (1 - risk_aversion))


class Pensioners(NamedTuple):
    """Those of one cohort who are in one group, or the whole cohort in a fund without groups."""

    born: int
    group: str | None
    size: float


@attrs.frozen
class Utilities:
    """A block's lifetime utilities, added up within the bootstrap's groups of paths."""

    whose: Sequence[Pensioners]
    first_group: int
    sums: Array
    """By risk aversion, pensioners and group of paths."""
    largest: Array
    """By risk aversion and pensioners: that of any one path."""

    def __add__(self, other: "Utilities") -> "Utilities":
        first = min(self.first_group, other.first_group)
        last = max(each.first_group + each.sums.shape[-1] for each in (self, other))
        sums = np.zeros((*self.sums.shape[:2], last - first))
        for each in (self, other):
            sums[..., each.first_group - first :][..., : each.sums.shape[-1]] += each.sums
        return Utilities(self.whose, first, sums, np.maximum(self.largest, other.largest))


class Resampled(NamedTuple):
    value: float
    replicates: Array


@attrs.frozen(slots=False)
class CertaintyEquivalents:
    by_pensioners: Mapping[tuple[float, Pensioners], Resampled]
    """By risk aversion, and by cohort and group."""
    dominated: Sequence[float]
    """The risk aversions at which one path carries much of some cohort's figure."""

    @classmethod
    def of(
        cls, blocks: Sequence[Utilities], aversions: Sequence[float], paths: int
    ) -> "CertaintyEquivalents":
        bootstrap = Bootstrap(paths)
        whose = blocks[0].whose
        sums = np.zeros((len(aversions), len(whose), bootstrap.groups))
        for block in blocks:
            sums[..., block.first_group : block.first_group + block.sums.shape[-1]] += block.sums
        largest = np.max([block.largest for block in blocks], axis=0)
        found = {}
        dominated = []
        for aversion, by_cohort, worst in zip(aversions, sums, largest, strict=True):
            values = equivalent(by_cohort.sum(axis=1) / paths, aversion).tolist()
            replicates = equivalent(bootstrap.means_of_groups(by_cohort), aversion)
            for pensioners, value, own in zip(whose, values, replicates, strict=True):
                found[aversion, pensioners] = Resampled(value, own)
            share = max(_DOMINANT, 2 / paths)
            if aversion > 1 and (worst > share * by_cohort.sum(axis=1)).any():
                dominated.append(aversion)
        return cls(found, dominated)

    @functools.cached_property
    def by_cohort(self) -> dict[tuple[float, int], Resampled]:
        """By risk aversion and year of birth: the mean over a cohort's members."""
        parts: dict[tuple[float, int], list[tuple[float, Resampled]]] = defaultdict(list)
        for (aversion, pensioners), figure in self.by_pensioners.items():
            parts[aversion, pensioners.born].append((self._shares[pensioners], figure))
        return {
            key: Resampled(
                sum(share * figure.value for share, figure in own),
                np.sum([share * figure.replicates for share, figure in own], axis=0),
            )
            for key, own in parts.items()
        }

    @functools.cached_property
    def _shares(self) -> dict[Pensioners, float]:
        """Each group's share of the pensioners of its cohort."""
        whose = dict.fromkeys(pensioners for _, pensioners in self.by_pensioners)
        sizes: dict[int, float] = defaultdict(float)
        for each in whose:
            sizes[each.born] += each.size
        return {each: each.size / sizes[each.born] for each in whose}

    def weighted(self, weights: Mapping[int, float], aversion: float) -> dict[str, Resampled]:
        """Give welfare and pension risk, as means over the cohorts and their groups.

        The mean is geometric, so that the size of a cohort's or a group's pension has no say.
        """
        whose = [each for each in self._shares if each.born in weights]
        shares = np.array([weights[each.born] * self._shares[each] for each in whose])
        shares /= sum(weights.values())

        def mean_at(aversion: float) -> Array:
            own = (self.by_pensioners[aversion, each] for each in whose)
            logs = np.log([np.append(each.value, each.replicates) for each in own])
            return np.asarray(np.exp(np.einsum("c,cr->r", shares, logs)))

        certain = mean_at(aversion)
        figures = {WELFARE: certain, PENSION_RISK: 1 - certain / mean_at(0.0)}
        return {name: Resampled(float(each[0]), each[1:]) for name, each in figures.items()}
