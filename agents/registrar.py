"""The yearly count of the members, the actuary's basis for it, and a product's own indexation."""

import functools
from collections.abc import Iterator

import attrs

from fundsim.clock import MONTH, YEAR, Process, Schedule
from fundsim.core.arrays import Array, only
from fundsim.engine.fund import Fund
from fundsim.liabilities import LiabilityAssumptions, MemberBook, is_random

from .agenda import BASIS, DEATHS, INDEXATION, NEW_BASIS, ScheduledAction


@attrs.frozen
class Registrar:
    """The surplus pays for whatever changes the rights' value here."""

    basis: Schedule

    def duties(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        assert terms.members
        yearly = Schedule(every="year")
        if is_random(terms.mortality) or terms.members.deaths == "random":
            yield ScheduledAction.scheduled(DEATHS, yearly, "members", terms)
        if is_random(terms.mortality):
            yield from ScheduledAction.scheduled(
                BASIS, self.basis, "actuary.basis", terms
            ).with_effect(NEW_BASIS)
        if any(hasattr(product, "index") for _, product in terms.products):
            yield ScheduledAction.scheduled(INDEXATION, yearly, "product", terms)

    def run(self, fund: Fund) -> Process:
        book = fund.book
        assert isinstance(book, MemberBook)
        fund.start_process(self._update_basis(fund, book))
        fund.start_process(self._index_pensions(fund, book))
        for year_end in fund.meetings(DEATHS):
            yield year_end
            with fund.restating("longevity"):
                book.population.count_deaths(fund.timeline.tick // MONTH, fund.economy.normal)
                book.restate()
            fund.explain("The year's deaths are counted, against those that were expected.")

    def _update_basis(self, fund: Fund, book: MemberBook) -> Process:
        def adopt(walk: Array, years: int) -> None:
            with fund.restating("longevity"):
                book.population.adopt(walk, years)
                book.restate()
            fund.explain("The guarantees are valued on the new basis. No pension changes.")

        for meeting in fund.meetings(BASIS):
            yield meeting
            walk, years = book.population.walk, fund.timeline.tick // YEAR
            fund.explain("Mortality is {:+.2f} yearly standard deviations off its trend.", walk)
            fund.after(fund.lag(BASIS), NEW_BASIS, functools.partial(adopt, walk, years))

    def _index_pensions(self, fund: Fund, book: MemberBook) -> Process:
        for year_end in fund.meetings(INDEXATION):
            yield year_end
            for held in book.holdings:
                if held.terms.index:
                    factor = fund.ask(held.product, fund.look(), method="index")
                    surprise = only(fund.ledger.running, factor / (1 + held.terms.growth) - 1)
                    with fund.restating("indexation"):
                        held.lifelong.pool.raise_rights(fund.guard.per_path(1 + surprise))
