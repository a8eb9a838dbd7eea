"""What each cohort and group gets from the fund, on the paths that are followed in that detail."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from fundsim.agents import COHORT_RECORD
from fundsim.core import kernels
from fundsim.core.arrays import Array, ratio_or, total
from fundsim.core.ticks import YEAR
from fundsim.core.timeline import Process
from fundsim.engine.block import Block
from fundsim.engine.observer import Observer
from fundsim.liabilities.annuities import MONTHS_IN
from fundsim.results.cohort_outcomes import CohortKey, CohortOutcomes
from fundsim.simulation.record_generations import Generations
from fundsim.simulation.record_incomes import YearsIncome
from fundsim.simulation.record_pensions import Pensions

_COMPACT: Any = np.float32  # for statistics, which are many. The accounts stay in float64
_CONVERSION = {
    "before": "rights_before_conversion",
    "after": "capital_after_conversion",
    "compensation": "compensation",
}


class _Party(NamedTuple):
    """A whole cohort, or those in it who are in one group."""

    cohort: int
    group: str | None
    subcohorts: list[int]


class CohortRecorder(Observer[CohortOutcomes]):
    def __init__(self, block: Block, paths: int) -> None:
        self._block = block
        self._book = block.books.members
        self._accounts = block.watch(Generations(block, paths))
        people = self._book.demography
        self._people = people
        self._followed = people.table.by_subcohort(people.has_stake.astype(float)) > 0
        self._pensions = Pensions(block, self._accounts, self._followed)
        self._income: YearsIncome | None = None
        self._outcomes: dict[CohortKey, Array] = {}
        self._opening_values = np.zeros(0)
        self._flows: dict[int, list[Array]] = defaultdict(list)  # by cohort, and then by year

    def run(self) -> Process:
        """Close each year and begin the next.

        A year begins after the morning's retirements, and before its contributions.
        """
        for year in range(self._people.terms.years):
            yield self._block.timeline.at(year * YEAR + 1, COHORT_RECORD)
            if year:
                self._close_year(year - 1)
                self._finish(year - 1, None)  # that cohort has just died out
            else:
                self._opening_values = self._accounts.values() + self._taken_at_the_opening()
            self._pensions.begin_year(year)
            rows = self._people.pensioners(12 * year)
            self._income = YearsIncome(self._block, rows, year, self._accounts.paths)

    def _taken_at_the_opening(self) -> Array:
        """Give the value of the rights that were exchanged for cash on the first morning."""
        accounts = self._accounts
        return accounts.paid_out + accounts.to_surplus.get("tariff", 0.0)

    def result(self) -> CohortOutcomes:
        accounts = self._accounts
        self._close_year(self._people.terms.years - 1)
        values = accounts.values()
        for cohort in list(self._flows):
            self._finish(cohort, values)
        table = self._people.table
        followed = np.flatnonzero(table.by_cohort(self._followed.astype(float))).tolist()
        for cause, amounts in accounts.to_surplus.items():
            self._outcomes[CohortKey(f"ledger: {cause}")] = accounts.in_ledger[cause]
            by_cohort = table.by_cohort(amounts)
            for cohort in followed:
                key = CohortKey(f"to surplus: {cause}", self._people.born(cohort))
                self._outcomes[key] = by_cohort[cohort]
        return self._outcomes

    def _close_year(self, year: int) -> None:
        assert self._income
        self._pensions.note(self._income)
        flows = self._accounts.this_year.astype(_COMPACT)
        for cohort in self._people.living(12 * year):
            own = self._people.table.subcohorts_of(cohort)
            if self._followed[own.start : own.stop].any():
                self._flows[cohort].append(flows[own.start : own.stop].copy())
        self._accounts.this_year[:] = 0

    def _finish(self, cohort: int, closing_values: Array | None) -> None:
        """Work out a cohort's outcomes over its whole time in the run, and those of its groups."""
        if cohort not in self._flows:
            return
        table = self._people.table
        flows = np.array(self._flows.pop(cohort))
        every = table.subcohorts_of(cohort)
        followed = [each for each in every if self._followed[each]]
        parties = [_Party(cohort, None, followed)]
        if self._accounts.has_groups:
            parties += [_Party(*table.cohort_and_group(each), [each]) for each in followed]
        for party in parties:
            own_flows = total([flows[:, each - every.start] for each in party.subcohorts])
            self._finish_accounts(party, own_flows, closing_values)
            self._finish_conversion(party)
            for (measure, age), values in self._pensions.outcomes(party.subcohorts).items():
                if measure != "pension" or not party.group:
                    self._keep(measure, party, values, age)
        self._pensions.forget(followed)

    def _finish_accounts(self, party: _Party, flows: Array, closing_values: Array | None) -> None:
        """Rights held at the opening count as paid in, and those left at the end as paid out."""
        accounts = self._accounts

        def own(by_subcohort: Array) -> Array:
            return total([by_subcohort[each] for each in party.subcohorts])

        opening = own(self._opening_values)
        closing = np.zeros_like(opening) if closing_values is None else own(closing_values)
        paid_out = own(accounts.paid_out) + closing * accounts.discount
        paid_in = own(accounts.paid_in) + opening
        self._keep("moneys_worth", party, ratio_or(1.0, paid_out, paid_in))
        self._keep("return", party, self._internal_rate(party, flows, opening, closing))
        members = self._people.sizes[self._people.rows_of(party.cohort, party.group)].sum()
        self._keep("net_to_surplus", party, own(accounts.real_to_surplus) / members)
        if party.group:
            gain = own(accounts.tariff_gain)
            self._keep("tariff_gain", party, gain / members)
            if any(self._pays_in(each) for each in party.subcohorts):
                self._keep(
                    "tariff_gain_share", party, ratio_or(0.0, gain, own(accounts.tariff_cost))
                )
        lump_sums = [accounts.lump_sums[e] for e in party.subcohorts if e in accounts.lump_sums]
        if lump_sums and (retired := self._pensions.heads_on_retiring(party.subcohorts)):
            self._keep("lump_sum", party, total(lump_sums) / retired)

    def _pays_in(self, subcohort: int) -> bool:
        people = self._people
        row = people.table.of_subcohort(subcohort).start
        return people.members.pays_in and people.retirement_years[row] > 0

    def _finish_conversion(self, party: _Party) -> None:
        people = self._people
        month = self._accounts.converted_in
        if not self._accounts.conversion or party.cohort not in people.living(month):
            return
        rows = people.rows_of(party.cohort, party.group)
        age = people.opening_ages[party.cohort] + month // 12
        heads = people.members_in(rows, month)
        if heads and age < people.members.maximum_age:
            for name, amounts in self._accounts.conversion.items():
                own = total([amounts[each] for each in party.subcohorts])
                self._keep(_CONVERSION[name], party, own / heads, age)

    def _internal_rate(self, party: _Party, flows: Array, opening: Array, closing: Array) -> Array:
        payments = self._people.terms.payments
        # A year's instalments are taken as one, on their mean day.
        when_in = (12 - MONTHS_IN[self._people.members.contribution_every]) / 24
        shift = payments.months_apart if payments.timing == "arrears" else -payments.months_apart
        when_out = (12 + shift) / 24
        flows = np.ascontiguousarray(flows)
        lump_sums = self._lump_sums(party)
        return np.expm1(
            kernels.internal_rate(flows, opening, closing, lump_sums, when_in, when_out)
        )

    def _lump_sums(self, party: _Party) -> Array:
        """Give a party's lump sums by path, and by year from its first in the run."""
        people = self._people
        joins = max(people.members.entry_age - people.opening_ages[party.cohort], 0)
        paid = [
            (year - joins, amount)
            for each in party.subcohorts
            for year, amount in self._accounts.lump_sums_by_year[each].items()
        ]
        years = 1 + max((year for year, _ in paid), default=-1)
        by_year = np.zeros((years, self._accounts.paths))
        for year, amount in paid:
            by_year[year] += amount
        return by_year

    def _keep(self, measure: str, party: _Party, values: Array, age: int | None = None) -> None:
        key = CohortKey(measure, self._people.born(party.cohort), age, party.group)
        self._outcomes[key] = values.astype(_COMPACT, copy=False)
