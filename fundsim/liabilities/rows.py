"""The table of rows: whose rights each row of the books holds."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fundsim.core.arrays import Array, total
from fundsim.data.labels import Sex


class Kind(NamedTuple):
    """Members who are alike in all but their age. `None` is for a fund that does not ask."""

    group: str | None
    sex: Sex | None


class RowTable:
    """A row for each cohort, group and sex, in that order, with the oldest cohort first.

    A subcohort is those of one cohort who are in one group. They pay in and retire together. In a
    fund without groups, it is the whole cohort.
    """

    def __init__(
        self, cohorts: int, groups: Sequence[str | None], sexes: Sequence[Sex | None]
    ) -> None:
        self.groups = tuple(groups)
        self.kinds = list(itertools.starmap(Kind, itertools.product(groups, sexes)))
        self.subcohorts = range(cohorts * len(groups))
        self._sexes = len(sexes)
        # The table's columns. Each has an entry for every row.
        self.cohort: list[int] = np.repeat(range(cohorts), len(self.kinds)).tolist()
        self.subcohort: list[int] = np.repeat(self.subcohorts, len(sexes)).tolist()
        self.kind: list[int] = list(range(len(self.kinds))) * cohorts
        """A place in `kinds`."""
        self.group = [self.kinds[kind].group for kind in self.kind]
        self.sex = [self.kinds[kind].sex for kind in self.kind]

    def __len__(self) -> int:
        return len(self.kind)

    # From members to rows

    def of_cohorts(self, first: int, stop: int | None = None) -> slice:
        """Give the rows of one cohort, or of a range of them."""
        stop = first + 1 if stop is None else stop
        return slice(first * len(self.kinds), stop * len(self.kinds))

    def of_subcohort(self, subcohort: int) -> slice:
        return slice(subcohort * self._sexes, (subcohort + 1) * self._sexes)

    def subcohort_of(self, cohort: int, group: str | None) -> int:
        return cohort * len(self.groups) + self.groups.index(group)

    def subcohorts_of(self, cohort: int) -> range:
        return range(cohort * len(self.groups), (cohort + 1) * len(self.groups))

    # From rows to members

    def cohorts_in(self, rows: slice) -> range:
        return range(rows.start // len(self.kinds), rows.stop // len(self.kinds))

    def subcohorts_in(self, rows: slice) -> slice:
        return slice(rows.start // self._sexes, rows.stop // self._sexes)

    def cohort_and_group(self, subcohort: int) -> tuple[int, str | None]:
        cohort, group = divmod(subcohort, len(self.groups))
        return cohort, self.groups[group]

    # Figures

    def from_cohorts(self, by_cohort: ArrayLike) -> Array:
        """Give each row its cohort's figure."""
        return np.repeat(np.asarray(by_cohort, float), len(self.kinds), axis=0)

    def from_subcohorts(self, by_subcohort: ArrayLike) -> Array:
        """Give each row its subcohort's figure."""
        return np.repeat(np.asarray(by_subcohort, float), self._sexes, axis=0)

    def by_subcohort(self, by_row: Array) -> Array:
        """Add up the rows of whole subcohorts."""
        return total([by_row[sex :: self._sexes] for sex in range(self._sexes)])

    def by_cohort(self, by_subcohort: Array) -> Array:
        """Add up the subcohorts of whole cohorts."""
        groups = len(self.groups)
        return total([by_subcohort[group::groups] for group in range(groups)])

    def one_sex_at_a_time(self, rows: slice) -> list[tuple[slice, slice]]:
        """Split any rows so that each part has one row of a subcohort, and needs no adding up.

        Gives each part's places among those rows, and its subcohorts.
        """
        parts = []
        for place in range(min(self._sexes, rows.stop - rows.start)):
            count = len(range(rows.start + place, rows.stop, self._sexes))
            first = self.subcohort[rows.start + place]
            parts.append((slice(place, None, self._sexes), slice(first, first + count)))
        return parts
