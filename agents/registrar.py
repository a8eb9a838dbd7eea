"""The registrar counts the members each year, and applies a product's own indexation."""

import functools
from collections.abc import Iterator

from fundsim.core.arrays import only
from fundsim.core.hooks import ProductHooks
from fundsim.core.schedule import Schedule
from fundsim.core.ticks import MONTH
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.liabilities import LiabilityAssumptions, is_random

from .agenda import DEATHS, INDEXATION
from .agent import Agent


class Registrar(Agent):
    """The keeper of the members' register. The surplus pays for the changes that it makes."""

    name = "registrar"
    words = Words(
        causes={
            "deaths": (
                "Members do not die exactly as was expected. The surplus pays for those who live "
                "longer, and gains from those who die sooner."
            ),
            "indexation": (
                "The contract ties these pensions to an index. The surplus pays for any rise "
                "beyond what was priced in, and gains from a smaller one."
            ),
        },
    )

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        assert terms.members
        yearly = Schedule(every="year")
        if is_random(terms.mortality) or terms.members.deaths == "random":
            yield ScheduledAction.scheduled(DEATHS, yearly, "members", terms)
        if any(ProductHooks(product).index for _, product in terms.products):
            yield ScheduledAction.scheduled(INDEXATION, yearly, "product", terms)

    def run(self, fund: Fund) -> Process:
        """At each year's end, replace the deaths that were expected by those that happened."""
        draw = functools.partial(fund.normal, shared=True)
        fund.start_process(self._index_pensions(fund))
        for year_end in fund.meetings(DEATHS):
            yield year_end
            with fund.books.restating("longevity") as members:
                members.population.count_deaths(fund.books.tick // MONTH, draw)
                members.restate()
            fund.explain("The year's deaths are counted, against those that were expected.")

    def _index_pensions(self, fund: Fund) -> Process:
        books = fund.books
        indexed = [held for held in books.members.holdings if ProductHooks(held.product).index]
        rules = [fund.bind(held.product) for held in indexed]
        for year_end in fund.meetings(INDEXATION):
            yield year_end
            for held, rule in zip(indexed, rules, strict=True):
                factor = fund.ask(rule, fund.look(), method="index")
                expected = 1 + ProductHooks(held.product).growth
                surprise = only(fund.running, factor / expected - 1)
                with books.restating("indexation") as members:
                    held.lifelong.adjust_all(members.holders(), fund.per_path(1 + surprise))
                fund.explain(
                    "The index moves pensions by {:+.2%}, where {:+.2%} was priced in.",
                    factor - 1,
                    expected - 1,
                )
