"""What each cohort gets from the fund, on the paths that are followed in that detail."""

from collections import defaultdict
from typing import Any

import numpy as np

from fundsim.agents import COHORT_RECORD
from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, ratio_or, total
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.liabilities.annuities import MONTHS_IN
from fundsim.results.cohort_outcomes import CohortKey, CohortOutcomes
from fundsim.simulation.record_generations import Generations
from fundsim.simulation.record_statuses import Statuses

_AGES_APART = 5
_COMPACT: Any = np.float32  # for statistics, which are many. The accounts stay in float64


class CohortRecorder(Observer[CohortOutcomes]):
    def __init__(self, block: Block, paths: int) -> None:
        self._timeline = block.timeline
        self._book = block.books.members
        self._accounts = block.watch(Generations(block, paths))
        people = self._book.demography
        self._people = people
        self._statuses = None
        if people.careers or people.has_pay:
            self._statuses = block.watch(Statuses(self._book, paths))
        self._followed = np.asarray(people.has_stake.reshape(-1, len(people.sexes)).any(axis=1))
        self._outcomes: dict[CohortKey, Array] = {}
        self._opening_values = np.zeros(0)
        self._flows: dict[int, list[Array]] = defaultdict(list)  # by cohort and year
        self._first_real_pension: dict[int, Array] = {}
        self._purchasing_power: dict[int, tuple[Amount, float]] = {}  # a weighted sum, its weights

    def run(self) -> Process:
        """Close each year and note the pensions of the next.

        A year begins after the morning's retirements, and before its contributions.
        """
        for year in range(self._people.terms.years):
            yield self._timeline.at(year * YEAR + 1, COHORT_RECORD)
            if year:
                self._close_year(year - 1)
                self._finish(year - 1, year, 0.0)  # that cohort has just died out
            else:
                self._opening_values = self._accounts.values()
            if self._statuses:
                self._statuses.begin_year(year)
            for cohort in range(year, self._people.first_worker(12 * year)):
                if self._followed[cohort]:
                    self._note_pension(cohort, year)

    def result(self) -> CohortOutcomes:
        years = self._people.terms.years
        accounts = self._accounts
        self._close_year(years - 1)
        values = accounts.values()
        for cohort in list(self._flows):
            self._finish(cohort, years, values[cohort])
        for cause, amounts in accounts.to_surplus.items():
            self._outcomes[f"ledger: {cause}", None, None] = accounts.in_ledger[cause]
            for cohort in np.flatnonzero(self._followed).tolist():
                self._keep(f"to surplus: {cause}", cohort, amounts[cohort])
        return self._outcomes

    def _close_year(self, year: int) -> None:
        for cohort in self._people.living(12 * year):
            if self._followed[cohort]:
                self._flows[cohort].append(self._accounts.this_year[cohort].astype(_COMPACT))
        self._accounts.this_year[:] = 0

    def _note_pension(self, cohort: int, year: int) -> None:
        people = self._people
        accounts = self._accounts
        age = people.opening_ages[cohort] + year
        shares = people.shares(cohort, 12 * year)
        pensions = self._book.pensions(cohort, 12 * year, accounts.paths)
        pension = total(pensions * shares)
        real = pension / accounts.prices
        is_first = age == people.retirement_ages[cohort]
        if is_first:
            self._keep("first_pension", cohort, pension)
            self._keep("real_first_pension", cohort, real)
            guaranteed = total(accounts.guaranteed[people.rows(cohort)] * shares)
            self._keep("guaranteed_share", cohort, ratio_or(1.0, guaranteed, pension))
            if self._statuses:
                by_status = self._statuses.on_retiring(cohort, year, pensions / accounts.prices)
                for measure, values in by_status:
                    self._keep(measure, cohort, values)
        if is_first or not year or (age % _AGES_APART == 0 and age <= 100):
            self._keep("pension", cohort, pension, age)
            self._keep("real_pension", cohort, real, age)
        if cohort not in self._first_real_pension:
            self._first_real_pension[cohort] = real
            return
        rows = people.rows(cohort)
        alive = float(people.sizes[rows] @ people.survival[rows, 12 * year])
        so_far, weights = self._purchasing_power.get(cohort, (0.0, 0.0))
        self._purchasing_power[cohort] = so_far + alive * real, weights + alive

    def _finish(self, cohort: int, year: int, closing_value: Amount) -> None:
        """Work out a cohort's outcomes over its whole time in the run.

        Rights held at the opening count as paid in, and those left at the end as paid out.
        """
        if cohort not in self._flows:
            return
        accounts = self._accounts
        people = self._people
        opening_value = self._opening_values[cohort]
        paid_out = accounts.paid_out[cohort] + closing_value * accounts.discount
        paid_in = accounts.paid_in[cohort] + opening_value
        self._keep("moneys_worth", cohort, ratio_or(1.0, paid_out, paid_in))
        self._keep("return", cohort, self._internal_rate(cohort, opening_value, closing_value))
        members = people.sizes[people.rows(cohort)].sum()
        self._keep("net_to_surplus", cohort, accounts.real_to_surplus[cohort] / members)
        if cohort in self._purchasing_power:
            so_far, weights = self._purchasing_power.pop(cohort)
            kept = ratio_or(1.0, so_far / weights, self._first_real_pension[cohort])
            self._keep("purchasing_power", cohort, kept)
            self._keep("purchasing_power_lost", cohort, (kept < 1 - 1e-12).astype(float))
            self._keep("purchasing_power_loss", cohort, np.maximum(1 - kept, 0))

    def _internal_rate(self, cohort: int, opening: Array, closing: Amount) -> Array:
        flows = np.array(self._flows.pop(cohort))
        payments = self._people.terms.payments
        # A year's instalments are taken as one, on their mean day.
        when_in = (12 - MONTHS_IN[self._people.members.contribution_every]) / 24
        shift = payments.months_apart if payments.timing == "arrears" else -payments.months_apart
        when_out = (12 + shift) / 24
        left = np.zeros_like(opening) + closing
        return np.expm1(kernels.internal_rate(flows, opening, left, when_in, when_out))

    def _keep(self, measure: str, cohort: int, values: Array, age: int | None = None) -> None:
        kept = values if measure.startswith("to surplus") else values.astype(_COMPACT)
        self._outcomes[measure, self._people.born(cohort), age] = kept
