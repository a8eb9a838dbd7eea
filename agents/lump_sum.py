"""Members who retire take a part of their pension in cash."""

from collections.abc import Iterator, Mapping

from fundsim.core.actions import Action
from fundsim.core.timeline import Process
from fundsim.engine.fund import Fund
from fundsim.engine.scheduled_action import ScheduledAction
from fundsim.liabilities import Holders, LiabilityAssumptions
from fundsim.policies import LumpSumTerms

LUMP_SUM = Action(
    "lump sums at retirement", "payroll", follows="retirement", precedes="cohort record"
)


class LumpSum(LumpSumTerms):
    """It is its own table, as a user's agent is, and can be copied and registered as one."""

    name = "payroll"
    is_random = False

    def scheduled_actions(self, terms: LiabilityAssumptions) -> Iterator[ScheduledAction]:
        yield ScheduledAction.in_advance(LUMP_SUM, 12, "lump_sum", terms)

    def run(self, fund: Fund) -> Process:
        """On each anniversary, pay those who retire what they choose to take."""
        for morning in fund.meetings(LUMP_SUM):
            yield morning
            for holders in fund.retiring():
                self._pay(fund, holders)
            if not fund.retiring():
                fund.explain("Nobody retires today.")

    def _pay(self, fund: Fund, holders: Holders) -> None:
        group = holders.groups[0]
        take_up = self.take_up[group or ""] if isinstance(self.take_up, Mapping) else self.take_up
        who = f'Of those in the group "{group}" who retire' if group else "Of those who retire"
        if not take_up * self.share:
            fund.explain("{}, nobody takes a lump sum.", who)
            return
        # A row's rights are an average over its members, so they fall by both shares.
        paid = fund.exchange_pension(holders, take_up * self.share)
        if fund.tracing:
            heads = holders.heads[:, 0]
            each = paid[:, 0] @ heads / max(heads.sum(), 1e-9) / take_up
            fund.explain(
                "{}, {:.0%} choose {:money} in cash for {:.0%} of their pension.",
                who,
                take_up,
                each,
                self.share,
            )
