"""The members as a whole: their calendar, their cohorts, and the level of their contributions."""

from collections.abc import Iterator

from fundsim.core.hooks import ProductHooks
from fundsim.core.timeline import Process
from fundsim.core.words import Words
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.engine.switchboard import receives
from fundsim.liabilities import LiabilityAssumptions
from fundsim.liabilities.annuities import MONTHS_IN
from fundsim.messages import ContributionLevel, PensionsRecalculated

from .agenda import (
    CONTRIBUTION,
    CONVERSION,
    DYING_OUT,
    JOINING,
    MATURITY,
    RECALCULATION,
    RESET,
    RETIREMENT,
)
from .agent import Agent
from .cohort import Cohort
from .purchases import Purchases


class Membership(Agent):
    name = "cohorts"
    sends = (PensionsRecalculated,)
    words = Words(
        causes={
            "joining": "A new generation has reached the age of entry.",
            "contribution": (
                "These members are still at work, and earn more pension on the terms of the "
                "contract."
            ),
            "retirement": (
                "These members have reached their age of retirement, and their pensions begin."
            ),
            "recalculation": (
                "These members retire before or after the pension age, so their pension is changed"
                " to be worth the same."
            ),
            "reset": (
                "The span for which these members' interest was locked has ended, so it is locked "
                "again at today's rates."
            ),
            "conversion": (
                "These members are near retirement, so market units are sold for lifelong pension "
                "of the same value."
            ),
            "maturity": (
                "The contract exchanges or recalculates these members' rights at this age, at "
                "today's value."
            ),
            "dying out": "This generation has reached the highest age to which a pension is paid.",
        },
    )

    def __init__(self, *, posts_together: bool = True) -> None:
        self._posts_together = posts_together

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        assert terms.members
        products = [ProductHooks(product) for _, product in terms.products]
        yearly_actions = [DYING_OUT, JOINING, RETIREMENT]
        if any(product.guarantee_years is not None for product in products):
            yearly_actions.append(RESET)
        if terms.has_market_part:
            yearly_actions.append(CONVERSION)
        if any(product.own_rights for product in products):
            yearly_actions.append(MATURITY)
        if terms.members.retires_early_or_late:
            yearly_actions.append(RECALCULATION)
        for action in yearly_actions:
            yield ScheduledAction.in_advance(action, 12, "members", terms)
        apart = MONTHS_IN[terms.members.contribution_every]
        yield ScheduledAction.in_advance(CONTRIBUTION, apart, "members", terms)

    def run(self, fund: Fund) -> Process:
        """Start a process for each cohort and group that has members at some time in the run."""
        members = fund.books.members
        subcohorts = members.demography.table.subcohorts
        purchases = Purchases(fund, can_wait=self._posts_together)
        self.cohorts = [Cohort(fund, number, purchases) for number in subcohorts]
        for cohort in self.cohorts:
            fund.start_process(cohort.run())
        yield from ()

    @receives(ContributionLevel)
    def _change_level(self, fund: Fund, message: ContributionLevel) -> None:
        level = message.applied_to(self.cohorts[0].level)
        for cohort in self.cohorts:
            cohort.level = level
