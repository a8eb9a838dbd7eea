"""The tables of a scenario."""

import datetime
from collections.abc import Mapping
from typing import Any, Literal

import attrs

from fundsim.assets import Asset, Rebalancing, Traded
from fundsim.config.governance import (
    ActuarySettings,
    BoardSettings,
    CommitteeSettings,
    Decisions,
    ReportingSettings,
    RiskManagerSettings,
    Trigger,
    WindUp,
)
from fundsim.config.observed import Observed
from fundsim.config.origins import Origins
from fundsim.config.studies import BoardLimit, ReportContext, StudyDesign, Welfare
from fundsim.core.hooks import LiabilityHooks, PortfolioHooks
from fundsim.core.registry import name_of
from fundsim.core.settings import choice, choices_by_name, setting
from fundsim.core.ticks import month_number
from fundsim.engine.memory import Memory
from fundsim.errors import InputError, SettingError
from fundsim.liabilities import Liabilities, LiabilityAssumptions, Members
from fundsim.liabilities.annuities import Payments
from fundsim.liabilities.discounting import Discounting
from fundsim.liabilities.mortality import Mortality
from fundsim.markets import (
    AssetClasses,
    ConstantInflation,
    Correlations,
    CurveModel,
    FlatCurve,
    InflationModel,
    MarketModel,
    MarketPortfolio,
    Sampling,
)
from fundsim.policies import (
    Collateral,
    Expenses,
    Illiquid,
    Liquidity,
    LumpSumTerms,
    Portfolio,
    Product,
    Solidarity,
    Sponsorship,
    Tax,
    Trading,
)

MEMBER_TABLES = (
    "members",
    "mortality",
    "product",
    "product_changes",
    "market_portfolio",
    "wind_up",
    "solidarity",
    "lump_sum",
)
"""Meaningless unless the liabilities are to cohorts, which need the first three."""


def _check_start(start: datetime.date) -> None:
    if start.day != 1:
        nearest = start.replace(day=1)
        if start.day > 15 and start.year < 9999:
            nearest = (start + datetime.timedelta(16)).replace(day=1)
        raise InputError(f"a run starts on the first of a month, such as {nearest}.")
    if not 1700 <= start.year <= 2500:
        raise InputError("the year must be from 1700 to 2500.")


@attrs.frozen
class Run:
    """How much to simulate."""

    paths: int = setting(10_000, low=1, high=100_000_000, doc="Market paths.")
    years: int = setting(50, low=1, high=500, doc="The length of each path.")
    start: datetime.date = setting(
        datetime.date(2025, 1, 1), check=_check_start, doc="The first simulated day."
    )
    seed: int = setting(1, low=0, high=2**63 - 1, doc="Fixes all random numbers.")
    step: Literal["day", "business day", "week", "month", "quarter", "year"] | None = setting(
        None, doc="How often the market moves. Monthly, unless a schedule needs finer steps."
    )
    metrics: Literal["standard", "all"] = setting(
        "standard", doc='"all" adds the timing metrics, as studies do. It takes a little longer.'
    )
    quantiles: Literal["exact", "binned"] | None = setting(
        None, doc='"binned" keeps no figure by path. It is the default above ten million paths.'
    )
    cohort_paths: int = setting(
        2000, low=0, high=20_000, doc="On how many of the paths each cohort's outcomes are kept."
    )
    breaks_off: int | None = attrs.field(default=None, repr=False, metadata={"hidden": True})
    """The months after which it ends, where it follows a fund up to a date."""

    @property
    def months(self) -> int:
        """How many months are simulated."""
        return self.breaks_off or 12 * self.years


@attrs.frozen
class ProductChange:
    """Contributions buy another product from a day on. Rights already earned keep their terms."""

    on: datetime.date = setting(doc="The first day of the new product.")
    product: Product = choice("product")


@attrs.frozen
class Reported:
    """The fund's own figures on the opening day. Reports show the gap to them, and nothing else."""

    liabilities: float | None = setting(None, low=1e-6, doc="In money.")
    funding_ratio: float | None = setting(None, low=0.1, high=5, doc="Assets over liabilities.")
    duration: float | None = setting(None, low=0, high=60, doc="Of the liabilities, in years.")


@attrs.frozen
class Opening:
    """The fund at the opening."""

    funding_ratio: float = setting(1.2, low=0.3, high=5, doc="1 + surplus / reserve.")
    assets: float | None = setting(None, low=0, doc="In money, in place of funding_ratio.")
    insolvency: Literal["carry-on", "stop"] = setting(
        "carry-on", doc="What a path does once its surplus is negative."
    )
    currency: str = setting("", doc="A label for amounts.")
    reported: Reported | None = setting(None)

    @property
    def derived_keys(self) -> tuple[str, ...]:
        """Those that follow from others, and so are not written."""
        return () if self.assets is None else ("funding_ratio",)


@attrs.frozen
class Scenario:
    """A fund, its rules and its markets, checked and complete.

    It has an attribute for each table of a scenario file, and `docs/keys.md` lists their keys. Make
    one with `fundsim.scenario`.
    """

    name: str = setting("scenario", doc="A title for reports. The file's name by default.")
    description: str = setting("", doc="One line about it.")
    run: Run = setting(Run())
    fund: Opening = setting(Opening())
    liabilities: Liabilities = choice("liabilities")
    members: Members | None = setting(None)
    mortality: Mortality | None = choice("mortality", None)
    product: Product | None = choice("product", None)
    product_changes: Mapping[str, ProductChange] = setting({})
    lump_sum: LumpSumTerms | None = setting(None)
    market_portfolio: MarketPortfolio | None = setting(None)
    wind_up: WindUp | None = setting(None)
    payments: Payments = setting(Payments())
    market: MarketModel = choice("market")
    curve: CurveModel = choice("curve", FlatCurve())
    inflation: InflationModel = choice("inflation", ConstantInflation())
    portfolio: Portfolio | None = choice("portfolio", None)
    holdings: Mapping[str, Asset] = choices_by_name("asset", Traded())
    history: Sampling = setting(Sampling())
    correlations: Correlations = setting(Correlations())
    tax: Tax = setting(Tax())
    expenses: Expenses = setting(Expenses())
    actuary: ActuarySettings = setting(ActuarySettings())
    board: BoardSettings = setting(BoardSettings())
    risk_manager: RiskManagerSettings = setting(RiskManagerSettings())
    reporting: ReportingSettings = setting(ReportingSettings())
    trading: Trading = setting(Trading())
    illiquid: Illiquid = setting(Illiquid())
    collateral: Collateral | None = setting(None)
    liquidity: Liquidity | None = setting(None)
    decisions: Decisions | None = setting(None)
    committee: CommitteeSettings | None = setting(None)
    sponsor: Sponsorship | None = setting(None)
    solidarity: Solidarity | None = setting(None)
    triggers: Mapping[str, Trigger] = setting({})
    changes: Mapping[str, Any] = setting(
        {}, doc="By name: a date `on`, and the keys of rules that are different from that day."
    )
    memory: Memory | None = setting(None)
    observed: Observed | None = setting(None)
    limits: Mapping[str, BoardLimit] = setting({})
    study: StudyDesign | None = setting(None)
    welfare: Welfare | None = setting(None)
    report: ReportContext | None = setting(None)
    agents: Mapping[str, Any] = attrs.field(factory=dict, metadata={"kind": "agent"}, kw_only=True)

    origins: Origins = attrs.field(factory=Origins, eq=False, repr=False, metadata={"hidden": True})
    later_products: tuple[ProductChange, ...] = attrs.field(
        default=(), repr=False, metadata={"hidden": True}
    )
    """Those that changes of rules bring in. The plan fills this in."""

    def __attrs_post_init__(self) -> None:
        has_cohorts = LiabilityHooks(self.liabilities).has_members
        for table in MEMBER_TABLES:
            if has_cohorts and getattr(self, table) is None and table in MEMBER_TABLES[:3]:
                raise SettingError(
                    table,
                    'is missing, and liabilities.model = "cohorts" needs it. '
                    "`fundsim new FILE --from fund-80-20` writes an example.",
                )
            if not has_cohorts and getattr(self, table):
                raise SettingError(
                    table,
                    f'has no effect when liabilities.model is "{name_of(self.liabilities)}". '
                    'Remove it, or use "cohorts".',
                )

    @property
    def rebalancing(self) -> Rebalancing:
        """How the portfolio is kept near its weights."""
        own = PortfolioHooks(self.portfolio).rebalancing
        return own if isinstance(own, Rebalancing) else Rebalancing()

    @property
    def holds_classes(self) -> bool:
        """Whether the books keep each class's value, and not only that of one blend."""
        has_table = isinstance(self.market, AssetClasses)
        is_slow = self.rebalancing.drifts or self.rebalancing.phase_in < 1
        return has_table or is_slow or bool(self.holdings)

    @property
    def has_illiquid_holdings(self) -> bool:
        """Whether a part of the portfolio is appraised, and is slow to sell."""
        assets = self.holdings.values()
        return self.illiquid.share > 0 or not all(getattr(a, "is_liquid", True) for a in assets)

    @property
    def delegations(self) -> Decisions:
        """Who decides what. Without `[decisions]`, the managers decide all but the bonus."""
        return self.decisions or Decisions()

    @property
    def bodies(self) -> dict[str, BoardSettings | CommitteeSettings]:
        """By name, those that `[decisions]` sends requests to."""
        known: dict[str, BoardSettings | CommitteeSettings]
        known = {"committee": self.committee or CommitteeSettings(), "board": self.board}
        return {name: body for name, body in known.items() if self.delegations.matters_of(name)}

    @property
    def changes_of_product(self) -> list[ProductChange]:
        """Every change of product, in the order of their days."""
        changes = (*self.product_changes.values(), *self.later_products)
        return sorted(changes, key=lambda change: change.on)

    @property
    def _products(self) -> tuple[tuple[int, Product], ...]:
        """Each product, with the first whole month in which it is sold."""
        if not self.product:
            return ()
        opening = month_number(self.run.start)
        products = [(0, self.product)]
        for change in self.changes_of_product:
            month = month_number(change.on) - opening
            if change.on.day > 1:
                month += 1
            products.append((month, change.product))
        return tuple(products)

    @property
    def products_by_group(self) -> dict[str, Product]:
        """The products of the groups that have their own."""
        groups = self.members.groups if self.members else {}
        return {name: group.product for name, group in groups.items() if group.product}

    @property
    def terms(self) -> LiabilityAssumptions:
        """The rest of the scenario, as far as the liabilities depend on it."""
        discounting = Discounting(self.tax.effective_rate, self.actuary.tax_on, self.actuary.curve)
        payments = self.payments
        if schedule := LiabilityHooks(self.liabilities).schedule:
            payments = schedule(self.run.start, payments).payments
        products = self._products
        by_group = self.products_by_group
        return LiabilityAssumptions(
            self.run.start,
            self.run.years,
            discounting,
            payments,
            self.members,
            self.mortality,
            (*products, *((0, product) for product in by_group.values())),
            self.market_portfolio is not None,
            product_groups=(*(None for _ in products), *by_group),
        )
