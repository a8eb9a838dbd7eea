"""The tables that say when each of the fund's agents acts, and by which rules."""

import math
from typing import Literal

import attrs

from fundsim.core.schedule import Days, Schedule, every_setting, lag_setting
from fundsim.core.settings import choice, setting
from fundsim.engine.outlook import ExpectedReturn
from fundsim.errors import SettingError
from fundsim.markets.risk import Budget, ExpectedShortfall, RiskEstimate, RollingWindow
from fundsim.markets.supervisors_curve import SupervisorsCurve
from fundsim.policies import (
    Answer,
    Approve,
    BarrierBonus,
    Condition,
    Escalation,
    MatchingHedge,
    Measures,
    RiskBudget,
    Rule,
)


@attrs.frozen
class TariffSchedule(Schedule):
    """When the price of new pension is fixed. It holds until the next one takes effect."""

    every: str = every_setting("year", "How often the tariff is set.")
    lag: str = lag_setting("none", "From setting it until it applies.")


@attrs.frozen
class BasisSchedule(Schedule):
    """When the mortality basis catches up with random longevity, at the surplus's expense."""

    every: str = every_setting("year", "How often the basis is updated.")
    lag: str = lag_setting("none", "From the experience that it rests on until it applies.")


@attrs.frozen
class ActuarySettings(Schedule):
    """Values the reserve on the after-tax curve, and sets the tariff from the same curve.

    The ledger always has the true value. The schedule says when the other agents hear of it, and
    of the hedge's result with it.
    """

    every: str = every_setting("step", "How often a valuation is reported.")
    lag: str = lag_setting("none", "From the day that is valued until the figure is ready.")
    tax_on: Literal["price", "rate"] = setting(
        "price", doc="Discount by the price to the power 1 − τ, or at the rate times 1 − τ."
    )
    spread: float = setting(
        0.0,
        low=0,
        high=0.02,
        doc="An illiquidity spread on the after-tax curve, earned by the hedge.",
    )
    curve: SupervisorsCurve | None = setting(None)
    tariff: TariffSchedule = setting(TariffSchedule())
    tariff_by_group: bool = setting(
        False, doc="Whether each group's prices follow its own mortality. If not, all pay alike."
    )
    basis: BasisSchedule = setting(BasisSchedule())
    outlook: ExpectedReturn | None = setting(None)


@attrs.frozen
class BoardSettings(Schedule):
    """Meets, looks at the reported funding ratio, and declares the bonus."""

    every: str = every_setting("year", "How often it meets.")
    lag: str = lag_setting("none", "From a decision to its effect.")
    meeting_cost: float = setting(0.0, low=0, doc="For each meeting, rising with prices.")
    extraordinary_bonus: bool = setting(False, doc="Whether called meetings take up the bonus too.")
    bonus: Rule = choice("bonus", BarrierBonus())
    pensioner_bonus: Rule | None = choice("bonus", None)
    measures: Measures | None = setting(None)
    notice: str = lag_setting("none", "From a request under [decisions] to the meeting it calls.")
    answer: Answer = choice("answer", Approve())


@attrs.frozen
class CommitteeSettings(Schedule):
    """A body between the manager and the board, which hears what [decisions] sends to it."""

    every: str = every_setting("month", "How often it meets.")
    lag: str = lag_setting("none", "From a decision until the manager may act on it.")
    notice: str = lag_setting("none", "From a request to the meeting that it calls.")
    meeting_cost: float = setting(0.0, low=0, doc="For each meeting, rising with prices.")
    answer: Answer = choice("answer", Approve())


@attrs.frozen
class Delegation:
    """Who decides. The size of a decision is its amount over the reserve."""

    by: Literal["manager", "committee", "board"] = setting("manager", doc="Who has the last word.")
    manager_limit: float = setting(0.0, low=0, high=20, doc="The manager decides alone up to this.")
    committee_limit: float | None = setting(
        None, low=0, high=20, doc="Below the board, the committee decides up to this."
    )
    calls_meeting: bool = setting(True, doc="If not, a request waits for the next regular one.")

    def __attrs_post_init__(self) -> None:
        if self.by == "manager" and self.manager_limit:
            raise SettingError(
                "by", 'is "manager", so there is no limit. Name who decides above it.'
            )
        if self.committee_limit is not None and self.by != "board":
            raise SettingError("committee_limit", 'needs by = "board", which decides above it.')
        if self.committee_limit is not None and self.committee_limit <= self.manager_limit:
            raise SettingError("committee_limit", "must be above manager_limit.")

    @property
    def bodies(self) -> dict[str, float]:
        """Those above the manager, from the lowest up, each with the size that it decides up to."""
        if self.by == "manager":
            return {}
        lower = {} if self.committee_limit is None else {"committee": self.committee_limit}
        return lower | {self.by: math.inf}


@attrs.frozen
class Decisions:
    """Who decides a change in the exposure or in the hedge ratio, and a collateral top-up."""

    exposure: Delegation = setting(Delegation())
    hedge_ratio: Delegation = setting(Delegation())
    top_up: Delegation = setting(Delegation())

    @property
    def by_matter(self) -> dict[str, Delegation]:
        return {"exposure": self.exposure, "hedge ratio": self.hedge_ratio, "top-up": self.top_up}

    def matters_of(self, body: str) -> dict[str, Delegation]:
        return {matter: each for matter, each in self.by_matter.items() if body in each.bodies}


@attrs.frozen
class HedgeReset(Days):
    """When the hedge is brought back to its rule. In between, new guarantees are unhedged."""

    every: str = every_setting("step", 'How often. "step" also follows each new guarantee at once.')


@attrs.frozen
class RiskManagerSettings(Schedule):
    """Reviews the exposure and orders a new one, and keeps the guarantees hedged.

    An order is a target amount. Orders queue, and each takes effect when its lag has passed.
    """

    every: str = every_setting("month", "How often the exposure is reviewed.")
    lag: str = lag_setting("none", "From an order to the trade.")
    meeting_cost: float = setting(0.0, low=0, doc="For each review, rising with prices.")
    scale: float = setting(1.0, low=0, high=10, doc="Multiplies what the risk rule asks for.")
    risk: Rule = choice("risk", RiskBudget())
    hedge: Rule = choice("hedge", MatchingHedge())
    hedge_reset: HedgeReset = setting(HedgeReset())
    estimate: RiskEstimate = choice("estimate", RollingWindow())
    shortfall: ExpectedShortfall = setting(ExpectedShortfall())
    budget: Budget = setting(Budget())
    escalation: Escalation | None = setting(None)


@attrs.frozen
class ReportingSettings:
    """How long market results take to reach the agents. Their own decisions show at once."""

    delay: str = lag_setting("none", "Added to the lags of valuations and appraisals.")


@attrs.frozen
class Trigger(Days):
    """Calls a meeting on the paths where a condition holds, going by the reported figures."""

    every: str = every_setting("month", "How often the condition is checked.")
    when: Condition = choice("condition")
    calls: Literal["risk_manager", "board"] = setting("risk_manager", doc="Who must meet.")
    notice: str = lag_setting("none", "From the alarm to the meeting.")
    cooling_off: str = lag_setting("none", "From that meeting until it can go off again.")


@attrs.frozen
class WindUp:
    """How a closed fund ends. Its run ends with it, and any reserve left buys out the pensions."""

    members_below: float = setting(1.0, low=0.001, doc="It ends once fewer are expected alive.")
    surplus_to: Literal["members", "sponsor"] = setting(
        "members", doc="Who gets the last surplus, as a bonus or in cash, or bears a deficit."
    )
