"""A study's contracts again on one strategy, since their ranking rests on their strategies too."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from fundsim.config import Scenario
from fundsim.config.studies import Welfare
from fundsim.core.registry import name_of
from fundsim.policies import ConstantMix, MatchingHedge
from fundsim.simulation.opening_sheet import opening_sheet
from fundsim.studies.variants import Candidate

_MOST_CONTRACTS = 6
_SHARES_APART = 0.05


class Strategy(NamedTuple):
    """One way to invest and to hedge: the baseline's at the opening, kept up for good."""

    share: float
    hedge: MatchingHedge

    @classmethod
    def shared_by(cls, candidates: Sequence[Candidate]) -> "Strategy | None":
        """Give it for a few different contracts that meet the same markets in different ways."""
        funds = [each.scenario for each in candidates]
        baseline = funds[0]
        hedge = baseline.risk_manager.hedge

        def differ(*parts: Sequence[object]) -> bool:
            return any(each != own[0] for own in parts for each in own)

        managers = [fund.risk_manager for fund in funds]
        can_be_alike = (
            len(funds) <= _MOST_CONTRACTS
            and isinstance(hedge, MatchingHedge)
            and all(fund.members and not fund.changes for fund in funds)
            and not differ([(fund.market, fund.portfolio, fund.holdings) for fund in funds])
        )
        strategies = [(each.risk, each.scale, each.hedge) for each in managers]
        if not (can_be_alike and differ(list(map(_contract, funds))) and differ(strategies)):
            return None
        assert isinstance(hedge, MatchingHedge)
        assets = opening_sheet(candidates[0].plan()).assets
        in_cash = assets.get("cash at the bank", assets.get("cash", 0.0))
        share = 1 - in_cash / sum(assets.values())
        return cls(round(round(share / _SHARES_APART) * _SHARES_APART, 2), hedge)

    def given_to(self, candidate: Candidate) -> Candidate:
        """Give a variant this strategy, and the protection and the outlook that go with it."""
        fund = candidate.scenario
        manager = fund.risk_manager
        actuary = fund.actuary
        outlook = actuary.outlook
        if (
            outlook
            and outlook.premium
            and isinstance(manager.risk, ConstantMix)
            and manager.risk.share
        ):
            premium = min(outlook.premium * self.share / manager.risk.share, 0.1)
            actuary = attrs.evolve(actuary, outlook=attrs.evolve(outlook, premium=premium))
        risk = ConstantMix(share=self.share)
        protection = min(self.hedge.ratio, 1.0)
        alike = attrs.evolve(
            fund,
            risk_manager=attrs.evolve(manager, risk=risk, scale=1.0, hedge=self.hedge),
            actuary=actuary,
            solidarity=fund.solidarity and attrs.evolve(fund.solidarity, protection=protection),
            welfare=fund.welfare or Welfare(),
        )
        return attrs.evolve(candidate, scenario=alike)


def _contract(fund: Scenario) -> tuple[object, ...]:
    return name_of(fund.board.bonus), bool(fund.solidarity), bool(fund.sponsor)
