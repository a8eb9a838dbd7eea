"""Everything optional that a model, rule or agent can have, each with its type and its default.

`MarketHooks(market).has_past` is the market's own `has_past` if it has one, and else the default.
"""

import datetime
import difflib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from fundsim.core.kernel_types import Amount, Array


class Hooks:
    """A view of an object's optional attributes, with the defaults that a subclass declares.

    Each is read only when it is asked for, since it may be a property that does work or fails.
    """

    _ordinary: ClassVar[tuple[str, ...]] = ()
    """Hooks with names so ordinary that a similar name is no sign of a slip."""

    def __init__(self, part: object) -> None:
        self._part = part

    if not TYPE_CHECKING:  # a type checker sees the declarations, and refuses any other name

        def __getattribute__(self, name):
            default = super().__getattribute__(name)
            return default if name.startswith("_") else getattr(self._part, name, default)


class PartHooks(Hooks):
    """The hook that any rule, product or agent can have."""

    words: Any = None
    """A `Words`. An older class may use the name for something else, which is passed over."""


class ModelHooks(Hooks):
    """The hooks that any model of markets can have."""

    is_random: bool = True
    """If nothing in a scenario is, one path stands for all."""
    without_premia: Callable[[], Any] | None = None
    """Gives the same model with no risk premium, for market values and martingale tests."""


class MarketHooks(ModelHooks):
    _ordinary = ("volatility", "excess_return")

    assets: Sequence[str] | None = None
    """Their names, in a market of several."""
    asset_returns: Callable[..., Iterator[Mapping[str, Amount]]] | None = None
    """Takes the steps and the wanted assets, and yields their simple returns above cash."""
    class_exposures: Mapping[str, Any] = {}
    """By asset: the `Exposures` by which a shock moves it."""
    class_fees: Mapping[str, float] = {}
    """By asset: the share of a holding that its managers take in a year."""
    has_past: bool = True
    """Whether its first steps can lie before the opening."""
    burn_in_months: int = 0
    """How long before the opening it must start, to reach its opening state."""
    includes_cash: bool = False
    """Whether its returns are total returns, and not returns above cash."""
    check: Callable[[Any], None] | None = None
    """Takes the scenario, and raises `InputError` if the two do not fit."""
    can_fall_silent: bool = False
    """Whether its variance can stay near zero for years."""
    volatility: float | None = None
    excess_return: float | None = None


class CurveHooks(ModelHooks):
    _ordinary = ("opening", "reading", "check")

    opening: Any = None
    """The table `[curve.opening]`, if its opening rates come from a file."""
    business_days: Sequence[datetime.date] | None = None
    """If it must move on each business day: those that it knows of, which may be none."""
    check: Callable[[Any], Iterator[str]] | None = None
    """Takes `[run]`, raises `InputError` if the two do not fit, and yields notes."""
    reading: Any = None
    """The account of its own file."""


class InflationHooks(ModelHooks):
    price_moves: Callable[..., Iterator[Any]] | None = None
    """As `log_changes`, but with what prices inflation swaps."""


class MortalityHooks(Hooks):
    _ordinary = ("ages",)

    sensitivity: Callable[[Array], Array] | None = None
    """By age: how log mortality moves with a year's shock, if longevity is random."""
    volatility: float = 1.0
    """At zero, longevity is not random after all."""
    ages: range = range(200)
    """Those that it covers."""
    for_sex: Callable[[str], Any] | None = None
    """Gives the model of one sex, if it has both."""


class LiabilityHooks(Hooks):
    _ordinary = ("reserve", "schedule")

    has_members: bool = False
    has_contributors: bool = True
    """Whether its book can `collect` contributions that no cohort pays."""
    has_payments: bool = True
    """Whether there are payments to measure the risk from interest rates against."""
    has_dated_payments: bool = False
    """Whether each payment has its date, so that all can be valued on another curve."""
    schedule: Callable[..., Any] | None = None
    """Takes the opening date and `[payments]`, and gives its own calendar of payments."""
    reserve: float | None = None
    """The opening reserve, if it is stated and not worked out."""
    stated_growth: float | None = None
    """The reserve's yearly growth, if that is the same whatever markets do."""


class ProductHooks(Hooks):
    guarantee_years: int | None = None
    """From buying a rolling guarantee to its reset. 15 years, if the product does not say."""
    conversion: Sequence[float] = ()
    """The share of the remaining units that is converted 1, 2, 3… years before the pension age."""
    growth: float = 0.0
    """The yearly rise in lifelong pensions that their price and their reserve allow for."""
    index: Callable[[Any], Amount] | None = None
    """Gives the factor by which they actually rise, at each year's end."""
    gets_bonus: bool = True
    guarantees_longevity: bool = True
    """If not, market units keep their value when the basis changes, and not their pension."""
    sells_units: bool = False
    """If so, a scenario without a `[market_portfolio]` gets the default one."""
    own_rights: Mapping[str, type] = {}
    """By name, the classes of any rights of new kinds that it sells."""
    needs_outlook: bool = False
    needs_pay: bool = False
    uses_tariff: bool = True
    """Whether what it sells depends on the price. If not, a tariff by group passes it by."""
    uses_risk_profile: bool = False
    """Whether its rights follow a group's `risk_profile`."""
    note: str | None = None
    """A sentence for the result's notes."""


class PortfolioHooks(Hooks):
    _ordinary = ("rebalancing",)

    assets: Sequence[str] = ()
    needs_forecast: bool = True
    """Whether `allocate` looks at the covariance."""
    window_years: int = 3
    """How much history that forecast rests on."""
    risk_shares: Mapping[str, float] | None = None
    """Each asset's share of the risk, for a backtest's comparison with risk parity."""
    rebalancing: Any = None
    """A `Rebalancing`, if its weights drift between trades."""


class BonusHooks(Hooks):
    _ordinary = ("threshold", "each_month")

    threshold: float | None = None
    """The funding ratio at which bonus starts, to be marked in charts."""
    is_barrier: bool = False
    """Whether it hands out what lies above that threshold, as the papers' formulas assume."""
    each_month: Callable[[Any], Any] | None = None
    """Is shown the fund at every month's end, to remember it. It gives the figure that it noted."""
    cuts_pensions: bool = False
    """Whether cuts are a part of the contract, so that a report leads with them."""
    has_funding_ratio: bool = True
    """Whether the assets over the pensions' market value mean anything under this rule."""
    needs_outlook: bool = False


class RiskHooks(Hooks):
    divides_by_risk: bool = False
    """Whether the exposure grows without limit as the estimated risk falls."""
    orders_a_share: bool = False
    """Whether an order is a share of the fund's money, which is sized when it is filled."""
    risk_floor: tuple[float, float] | None = None
    """Its expected shortfall as a share of the surplus, and at least as a share of the reserve."""


class HedgeHooks(Hooks):
    gain: Callable[[Any], Amount] | None = None
    """What its instruments earn above cash for each unit covered. Without it, all is matched."""
    counts_bonds: bool = False
    """Whether it reads what the portfolio's bonds already cover."""
    basis_risk: float = 0.0
    next_basis: Callable[[Amount, float, Array], Amount] | None = None
    """From the gap between its rates and the discount curve, the years and a shock: the next."""
    moves_with_reserve: bool = False
    """Whether market moves leave it on target, so that only flows call for a trade."""


class AnswerHooks(Hooks):
    defers: Callable[[Any], Any] | None = None
    """Takes the proposal, and says where it is put off to the next meeting."""
    is_random: bool = True
    """Whether it reads the proposal's `chance`. If not, none is drawn."""


class AgentHooks(Hooks):
    _ordinary = ("sends", "metrics", "accounts", "causes", "name", "calls")

    action: Any = None
    """What it does on its own calendar."""
    actions: Any = ()
    """Several actions. In a mapping, each has its own `Schedule`, or `None`."""
    scheduled_actions: Callable[[Any], Iterable[Any]] | None = None
    """In place of those: takes the run's terms, and yields a `ScheduledAction` for each action."""
    name: str | None = None
    """By which it is called to a meeting. By default, the agent that its first action names."""
    calls: Sequence[str] | None = None
    """The agents whom it calls to a meeting or asks for a decision, for the governance graph."""
    every: str = "step"
    lag: str = "none"
    is_random: bool = True
    sends: Sequence[type] = ()
    """The classes of the messages that it may send."""
    accounts: Sequence[Any] = ()
    """Its own accounts, which join the balance sheet."""
    metrics: Mapping[str, Any] = {}
    """By name, the metrics that it records."""
    causes: Mapping[str, str] = {}
    """By the cause of a posting: whether it is a "sponsor"'s payment, a "cost" or a "tax"."""


HOOKS: dict[str, type[Hooks]] = {
    "market": MarketHooks,
    "curve": CurveHooks,
    "inflation": InflationHooks,
    "mortality": MortalityHooks,
    "liabilities": LiabilityHooks,
    "product": ProductHooks,
    "portfolio": PortfolioHooks,
    "bonus": BonusHooks,
    "risk": RiskHooks,
    "hedge": HedgeHooks,
    "answer": AnswerHooks,
    "agent": AgentHooks,
}
"""By the kind of class."""


def near_misses(cls: type, kind: str) -> Iterator[str]:
    """Yield a sentence for each attribute that looks meant as a hook, and would have no effect."""
    declared = HOOKS.get(kind, Hooks)
    hooks = {name for name in dir(declared) if not name.startswith("_")}
    bases = [base for base in cls.__mro__[:-1] if not base.__module__.startswith("fundsim.")]
    own = {name for base in bases for name in (*vars(base), *inspect.get_annotations(base))}
    unused = sorted(hooks - own - {*declared._ordinary})
    for name in sorted(own - hooks):
        if name.startswith("_"):
            continue
        hook = next((hook for hook in unused if _is_near(name, hook)), None)
        if hook:
            yield (
                f'{cls.__name__} has "{name}", which means nothing to fundsim. If you meant '
                f'"{hook}", rename it.'
            )
    if kind == "agent" and "every" in own and not hasattr(cls, "calendar"):
        yield (
            f'{cls.__name__} has "every", but is no fundsim.Schedule, so it acts at every market '
            f"move. Write class {cls.__name__}(fundsim.Schedule)."
        )


def _is_near(name: str, hook: str) -> bool:
    """Tell whether a name looks like a slip for a hook's.

    It may have a letter more, less or other, two that are swapped, or another case or spacing.
    """
    name = name.lower().replace("_", "")
    hook = hook.lower().replace("_", "")
    edits = difflib.SequenceMatcher(None, name, hook).get_opcodes()
    changed = sum(max(i2 - i1, j2 - j1) for tag, i1, i2, j1, j2 in edits if tag != "equal")
    if len(hook) <= 4:  # other words lie a letter away from so short a one
        return name.removesuffix("s") == hook or sorted(name) == sorted(hook)
    return changed <= 1 + len(hook) // 9 or sorted(name) == sorted(hook)
