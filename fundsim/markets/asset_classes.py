"""A market of asset classes, from a table of expected returns, volatilities and correlations."""

import functools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.core.ticks import YEAR
from fundsim.data.assumption_tables import Assumptions, Basis, read_assumptions
from fundsim.data.labels import class_key
from fundsim.data.source import Source, TableKeys, Unit, unit_setting
from fundsim.errors import InputError, SettingError, suggest
from fundsim.markets.assets import Exposures
from fundsim.markets.class_table import AssetClass, ClassTable, class_table
from fundsim.markets.heston import SquareRoot
from fundsim.markets.own_returns import FACTORS, OwnReturns
from fundsim.markets.shocks import Step

MOST_CLASSES = 200


@attrs.frozen
class Spreads:
    """All credit spreads widen and narrow together, in proportion. The defaults are assumed.

    Each is its usual level times m, with dm = k·(1 − m)·dt + σ·√m·dW. A class earns its spread,
    less its spread duration times the change in that, less losses. No bond changes its rating.
    """

    volatility: float = setting(0.5, low=0.001, high=2, doc="Of m, a year, σ.")
    mean_reversion: float = setting(0.5, low=0.01, high=10, doc="Speed a year, k.")
    loss_share: float = setting(0.4, low=0, high=1, doc="The share of a spread that defaults take.")


@attrs.frozen
class Currency:
    """All foreign currencies as one, which is expected to move as its forward price says."""

    volatility: float = setting(0.08, low=0, high=0.5, doc="Of its yearly log return. Assumed.")
    foreign_rate: float | None = setting(
        None, low=-0.05, high=0.25, doc="What cash earns abroad, if not the same as at home."
    )

    def moves(self, step: Step) -> tuple[Amount, Amount]:
        """Give what the currency gained in a step, and what its forward price had it gain."""
        forward: Amount = 0.0
        if self.foreign_rate is not None:
            forward = (1 + step.backdrop.cash) / (1 + self.foreign_rate) ** step.years - 1
        spread = self.volatility * math.sqrt(step.years)
        surprise = kernels.exponential(spread * (step.normal("currency") - spread / 2))
        return (1 + forward) * surprise - 1, forward


@register("market", "asset-classes")
@attrs.frozen(slots=False)
class AssetClasses(TableKeys):
    """Lognormal classes from a table of assumptions, written out or in a file.

    A class earns cash, and as its premium what the table expects beyond the cash that the curve
    does. It moves with the fund's own curve, prices, spreads and currency as far as it is exposed
    to them. A return of its own brings its volatility and correlations to those of the table.
    """

    returns: Basis | None = setting(
        None, doc="How the returns are meant. Without a file, arithmetic by default."
    )
    years: int = setting(10, low=1, high=50, doc="The table's horizon.")
    classes: Mapping[str, AssetClass] = setting({})
    correlations: Mapping[str, Mapping[str, float]] = setting(
        {}, doc="By class, those with others: equity = { property = 0.55 }."
    )
    correlations_file: Path | None = setting(None, doc="If the correlations have their own file.")
    unit: Unit | None = unit_setting()
    shares: str | None = setting(
        None, doc="The main class of shares, if its name does not show it."
    )
    premium_multiple: float = setting(1.0, low=0, high=3, doc="Multiplies every class's premium.")
    volatility_multiple: float = setting(
        1.0, low=0, high=4, doc="Multiplies every class's volatility."
    )
    spreads: Spreads = setting(Spreads())
    currency: Currency = setting(Currency())
    own_returns: OwnReturns | None = attrs.field(
        default=None, eq=False, repr=False, kw_only=True, metadata={"hidden": True}
    )
    """They depend on the curve and on inflation, so the plan fills this in."""

    has_past: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        if not (self.file or self.classes):
            raise SettingError(
                "classes",
                "is missing. Name a file, or write, say, classes.equity = "
                "{ expected_return = 0.07, volatility = 0.16 }.",
            )
        if self.correlations_file and not self.file:
            raise SettingError("correlations_file", "needs a file with the returns beside it.")

    @functools.cached_property
    def published(self) -> Assumptions | None:
        """What its files have."""
        if not self.file:
            return None
        file = self.correlations_file
        second = Source(file, decimal=self.decimal) if file else None
        try:
            return read_assumptions(
                self.source, second, basis=self.returns, years=self.years, unit=self.unit
            )
        except InputError as error:
            raise SettingError("market.file", f"cannot be used. {error}") from None

    @functools.cached_property
    def table(self) -> ClassTable:
        if self.own_returns:
            return self.own_returns.table
        published = self.published
        count = len(published.names if published else self.classes)
        if count > MOST_CLASSES:
            raise SettingError("market", f"has {count} classes. The most is {MOST_CLASSES}.")
        try:
            table = class_table(self.classes, self.correlations, self.returns, published)
        except SettingError as error:
            raise error.inside("market") from None
        return table._replace(volatilities=self.volatility_multiple * table.volatilities)

    @property
    def assets(self) -> tuple[str, ...]:
        return self.table.names

    @property
    def is_random(self) -> bool:
        classes = self.table.classes.values()
        is_exposed = any(each.spread_duration or each.currency_share for each in classes)
        return is_exposed or bool(self.table.volatilities.any())

    @functools.cached_property
    def main_shares(self) -> str | None:
        """The class that a shock to shares is measured on."""
        if self.shares is None:
            return self.table.likeliest_shares()
        if class_key(self.shares) not in self.assets:
            hint = suggest(class_key(self.shares), self.assets)
            raise SettingError("market.shares", f'is "{self.shares}", which is no class. {hint}')
        return class_key(self.shares)

    @functools.cached_property
    def class_exposures(self) -> dict[str, Exposures]:
        slopes = np.zeros(len(self.assets))
        if self.main_shares:
            main = self.assets.index(self.main_shares)
            slopes = self.table.covariance[main] / (self.table.covariance[main, main] or 1.0)
            slopes[main] = 1.0
        return {
            name: Exposures(
                duration=each.duration,
                is_linked=each.index_linked,
                spread_duration=each.spread_duration,
                equity_share=slope if each.equity_share is None else each.equity_share,
                currency_share=each.currency_share,
            )
            for (name, each), slope in zip(self.table.classes.items(), slopes.tolist(), strict=True)
        }

    @property
    def class_fees(self) -> dict[str, float]:
        return {name: each.fee for name, each in self.table.classes.items() if each.fee}

    def shock_of(self, name: str) -> str:
        """Name a class's own shock. Members' market units follow that of the main shares."""
        return "portfolio" if name == (self.main_shares or self.assets[0]) else f"class {name}"

    def without_premia(self) -> "AssetClasses":
        return attrs.evolve(self, premium_multiple=0.0)

    def asset_returns(
        self, steps: Iterable[Step], wanted: Collection[str]
    ) -> Iterator[dict[str, Amount]]:
        own = self.own_returns
        assert own, "only a plan can fit the classes to the curve"
        places = [place for place, name in enumerate(self.assets) if name in wanted]
        names = [self.assets[place] for place in places]
        used = np.flatnonzero(own.loadings[places].any(axis=0))
        shocks = [(*FACTORS, *map(self.shock_of, self.assets))[place] for place in used]
        loadings = np.ascontiguousarray(own.loadings[places][:, used])
        exposed = _ExposedReturns(self, names)
        for step in steps:
            premia = own.premia if step.tick <= self.years * YEAR else own.later_premia
            drifts = bool(self.premium_multiple) * premia - own.variances / 2
            drawn = np.array([step.normal(name) for name in shocks]).reshape(-1, step.paths)
            returns = kernels.class_returns(
                kernels.combine(loadings * math.sqrt(step.years), drawn),
                drifts[places] * step.years,
                step.backdrop.cash,
            )
            yield exposed.added_to(dict(zip(names, returns, strict=True)), step)


class _ExposedReturns:
    """What the curve, prices, spreads and currencies add to some classes, on one block of paths."""

    def __init__(self, market: AssetClasses, names: Collection[str]) -> None:
        self._market = market
        known = market.table.classes
        self._classes = {name: known[name] for name in names if known[name].has_exposures}
        self._has_credit = any(each.spread_duration for each in self._classes.values())
        self._has_currency = any(each.currency_share for each in self._classes.values())
        durations = {each.duration for each in self._classes.values() if each.duration}
        self._durations = np.array(sorted(durations), float)
        self._spread_level = np.empty(0)

    def added_to(self, returns: dict[str, Amount], step: Step) -> dict[str, Amount]:
        """Add the exposures' gains to a step's own `returns` above cash."""
        backdrop = step.backdrop
        cash = backdrop.cash
        if self._has_credit:
            self._move_spreads(step)
        if self._has_currency:
            gain, forward = self._market.currency.moves(step)
            backdrop.on_currency_hedge = forward - gain
        on_bonds = self._on_bonds(step)
        for name, each in self._classes.items():
            excess = returns[name]
            if each.duration:
                excess = excess + on_bonds[each.duration]
            if each.index_linked and backdrop.prices:
                excess = excess + backdrop.prices.swap(each.duration)
            if each.spread_duration:
                excess = excess + self._on_credit(each, step.years)
            if share := each.currency_share:
                abroad = (1 + cash + excess) / (1 + share * forward)
                excess = abroad * (1 + share * gain) - 1 - cash
            returns[name] = excess
        return returns

    def _on_bonds(self, step: Step) -> dict[float, Array]:
        """Give the return above cash on a zero-coupon bond of each duration."""
        if not self._durations.size:
            return {}
        backdrop = step.backdrop
        growth = backdrop.after.prices(self._durations - step.years)
        growth = growth / backdrop.before.prices(self._durations)
        return dict(zip(self._durations.tolist(), growth - (1 + backdrop.cash), strict=True))

    def _move_spreads(self, step: Step) -> None:
        """Move the spreads' level, and let what instant shocks have added to them fade."""
        rules = self._market.spreads
        process = SquareRoot(rules.mean_reversion, 1.0, rules.volatility)
        if not self._spread_level.size:
            self._spread_level = np.ones(step.paths)
        self._level_before = self._spread_level.copy()
        self._level_expected = process.expected(self._level_before, step.years)
        shock = step.normal("spreads")
        process.step(self._spread_level, shock, step.years, shock)
        self._shock_before = step.backdrop.spread_shock
        step.backdrop.spread_shock *= math.exp(-rules.mean_reversion * step.years)
        self._shock_faded = self._shock_before - step.backdrop.spread_shock

    def _on_credit(self, each: AssetClass, years: float) -> Array:
        """Give the spread less losses, and less the spread duration times the spread's change.

        All that could be foreseen of that is a premium, which a market without premia lacks.
        """
        market = self._market
        spread = each.spread * self._level_before + self._shock_before
        narrowing = each.spread * (self._level_before - self._level_expected) + self._shock_faded
        foreseen = (1 - market.spreads.loss_share) * spread * years
        foreseen = foreseen + each.spread_duration * narrowing
        surprise = each.spread * (self._spread_level - self._level_expected)
        return np.asarray(market.premium_multiple * foreseen - each.spread_duration * surprise)
