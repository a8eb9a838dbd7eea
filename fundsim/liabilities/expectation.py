"""What a right of 1 is expected to pay, where that can differ between paths."""

import functools
import itertools
from collections.abc import Iterable

import attrs
import numpy as np

from fundsim.core.arrays import Array, blend, total


@attrs.frozen(eq=False, slots=False)
class Expectation:
    """What a right of 1 is expected to pay.

    Where that differs between paths, each path has its own mix of a few common schedules.
    """

    schedules: Array
    """The payments by schedule, holder and month."""
    scale: Array
    """How many hold each right, by holder and path. One column stands for all paths."""
    mix: Array | None = None
    """Each path's weights on the schedules, by schedule and path."""
    is_common: bool = True
    """Whether the scale is one column because it cannot differ, and not because paths are few."""
    parts: Array | None = None
    """What multiplies the scale, by part, holder and path, where several kinds of people are paid.

    Each part then has a whole set of schedules, one set after the other.
    """

    def blended(
        self, by_schedule: Iterable[Array], holders: slice, paths: int | None = None
    ) -> Array:
        """Turn the `holders`' figures by schedule into those of each path, or the first few."""
        if self.parts is None:
            return blend(by_schedule, self.mix, paths)
        figures = iter(by_schedule)
        in_a_set = len(self.schedules) // len(self.parts)
        return total(
            part[holders, :paths] * blend(itertools.islice(figures, in_a_set), self.mix, paths)
            for part in self.parts
        )

    def value_at(self, rate: float, holders: slice, first_month: int, now: float) -> Array:
        """Value the payments from a month on at a flat yearly rate, by holder and path."""
        if rate not in self._discounted_sums:
            months = np.arange(self.schedules.shape[-1])
            discounted = self.schedules * (1 + rate) ** (-months / 12)
            self._discounted_sums[rate] = np.cumsum(discounted[..., ::-1], axis=-1)[..., ::-1]
        sums = self._discounted_sums[rate][:, holders, first_month, None]
        return self.blended(sums * (1 + rate) ** (now / 12), holders)

    @functools.cached_property
    def _discounted_sums(self) -> dict[float, Array]:
        """By rate: the value at the opening of the payments from each month on."""
        return {}
