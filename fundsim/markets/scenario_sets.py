"""Markets from another generator's scenarios. Path 0 is the first scenario."""

import functools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import ClassVar, Literal

import attrs
import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array
from fundsim.core.registry import register
from fundsim.core.settings import setting, spell
from fundsim.core.ticks import MONTH, YEAR, parse_period
from fundsim.data.labels import class_key
from fundsim.data.maturities import Maturities, maturity_of
from fundsim.data.source import Source, TableKeys, Unit
from fundsim.data.stored_sets import Stored, read_set
from fundsim.data.units import DIVISORS
from fundsim.data.workbooks import is_workbook, sheet_names
from fundsim.errors import InputError, SettingError, listed
from fundsim.markets.curves import Curve
from fundsim.markets.shocks import Step

Terms = Callable[[Array], tuple[Array, Array]]


@attrs.frozen(slots=False)
class ScenarioSet(TableKeys):
    file: Path = setting(doc="CSV, Parquet or Excel. Relative to the scenario file.")
    period: Literal["month", "quarter", "year"] = setting(doc="From one time to the next.")
    unit: Unit = setting(doc="Whether 1.5% is written 0.015, 1.5 or 150.")

    @property
    def has_levels(self) -> bool:
        """Whether the numbers are an index, whose first time is the opening."""
        return False

    @property
    def ticks(self) -> int:
        return parse_period(self.period)

    @property
    def stored(self) -> Stored:
        raise NotImplementedError

    @property
    def years(self) -> float:
        raise NotImplementedError

    def needs(self, paths: range) -> list[tuple[Stored, range]]:
        """The rows that a block reads."""
        return [(self.stored, paths)]

    def scale(self, stored: Stored) -> float:
        """Give what the stored numbers must be multiplied by to be fractions."""
        return 1 / DIVISORS["percent" if stored.says_percent else self.unit]

    def _source(self, sheet: str | None = None) -> Source:
        return self.source._replace(sheet=sheet or self.sheet)


@attrs.frozen(slots=False)
class _Changes(ScenarioSet):
    column: str | None = setting(None, doc="In a long table, the one to use.")

    @property
    def _titles(self) -> tuple[str, ...] | None:
        """The columns to read, if the scenario names them."""
        return (self.column,) if self.column else None

    def _choice_among(self, titles: tuple[str, ...]) -> str:
        """Advise on a table that has several columns."""
        return "Set column to one."

    @functools.cached_property
    def stored(self) -> Stored:
        stored = read_set(self._source(), self._titles)
        if not self._titles and stored.shape[2] != 1:
            raise InputError(
                f"{self.file}: it has the columns {listed(stored.titles)}. "
                f"{self._choice_among(stored.titles)}"
            )
        if self.has_levels:
            self._check_levels(stored)
        else:
            self._check_changes(stored)
        return stored

    def _check_levels(self, stored: Stored) -> None:
        opening = stored.first_numbers()
        if not (opening > 0).all() or stored.extremes[0] <= 0:
            raise InputError(
                f"{self.file}: it has a price that is missing, or not above zero. If its numbers "
                'are changes, set holds = "returns".'
            )
        if stored.first_time != 0 and (np.ptp(opening, axis=1) > 1e-9 * opening[:, 0]).any():
            raise InputError(
                f"{self.file}: its first prices differ between scenarios, so they are not the "
                "opening's. Add the opening's prices as time 0."
            )

    def _check_changes(self, stored: Stored) -> None:
        low, high = (self.scale(stored) * extreme for extreme in stored.extremes)
        if low <= -1 or high > 10 or low > 0.5:
            raise InputError(
                f"{self.file}: it has changes from {low:+.0%} to {high:+.0%} in a {self.period}. "
                'Check unit. If it has levels, not simple returns, set holds = "prices".'
            )
        at_first = stored.block(range(min(stored.shape[0], 100)))[0]
        if stored.first_time == 0 and any(len(np.unique(own)) > 1 for own in at_first):
            raise InputError(
                f"{self.file}: time 0 is the opening, yet it differs between scenarios. If it is "
                f"the first {self.period}, number the times from 1."
            )

    @property
    def years(self) -> float:
        has_opening = self.has_levels or self.stored.first_time == 0
        periods = self.stored.shape[1] - 1 if has_opening else self.stored.shape[1]
        return periods * self.ticks / YEAR

    def changes(self, paths: range) -> Array:
        """Give each period's simple change, by time and path."""
        return self.changes_by_column(paths)[:, 0]

    def changes_by_column(self, paths: range) -> Array:
        """Give each period's simple change, by time, column and path."""
        numbers = self.stored.block(paths)
        if self.has_levels:
            return np.asarray(numbers[1:] / numbers[:-1] - 1)
        if self.stored.first_time == 0:  # nothing has changed at the opening
            numbers = numbers[1:]
        return self.scale(self.stored) * numbers

    def _log_changes(self, steps: Iterable[Step]) -> Iterator[Array]:
        """Yield each month's part of its period's change. Nobody acts in between, to see that."""
        block = None
        for step in steps:
            if block is None:
                block = self.changes(step.numbers)
            yield np.log1p(block[(step.tick - 1) // self.ticks]) * (MONTH / self.ticks)


@register("market", "scenario-set")
@attrs.frozen(slots=False)
class ReturnSet(_Changes):
    """Simple returns from another generator, or the levels of its index.

    A wide table has a row a scenario and a column a period. A long one has the columns "scenario"
    and "time". A time of 0 is the opening. Prices start with the opening. With `classes`, a long
    table has a column for each asset class, and a mix of them is rebalanced once a period.
    """

    holds: Literal["returns", "excess-returns", "prices"] = setting(
        doc="Returns with cash's or without it, or an index of total returns."
    )

    classes: tuple[str, ...] | Mapping[str, str] | None = setting(
        None, doc='In a long table, the columns of several assets: a list, or { equity = "EQ" }.'
    )

    has_past: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        if self.classes is None:
            return
        if self.column or self.source.stated("value"):
            other = "column" if self.column else "columns.value"
            raise SettingError("classes", f"and {other} both choose columns. Keep one.")
        names = self.assets or ()
        if not names or not all(names):
            raise SettingError("classes", 'must name each class, as in ["equity", "property"].')
        for name in names:
            if names.count(name) > 1:
                raise SettingError("classes", f'has two that are called "{name}". Rename one.')

    @property
    def assets(self) -> tuple[str, ...] | None:
        """The keys of its classes, if it has any."""
        return tuple(map(class_key, self.classes)) if self.classes else None

    @property
    def asset_returns(self) -> Callable[..., Iterator[dict[str, Amount]]] | None:
        return self._class_returns if self.classes else None

    @property
    def _titles(self) -> tuple[str, ...] | None:
        if isinstance(self.classes, Mapping):
            return tuple(self.classes.values())
        return self.classes or super()._titles

    def _choice_among(self, titles: tuple[str, ...]) -> str:
        return (
            "Set column to one, or list those that are assets to hold several, as in "
            f"classes = {spell(titles[:2])}."
        )

    def _class_returns(
        self, steps: Iterable[Step], wanted: Collection[str]
    ) -> Iterator[dict[str, Amount]]:
        """Yield each class's return above cash. All of a period's falls in its last month.

        A mix then earns the weighted mean of the period's returns. Spread evenly over the months,
        it would earn nearly their geometric mean, and lose the gain from diversifying.
        """
        columns = {name: n for n, name in enumerate(self.assets or ()) if name in wanted}
        block = None
        log_cash: Amount = 0.0  # over the period so far
        for step in steps:
            if block is None:
                block = self.changes_by_column(step.numbers)
            cash = step.backdrop.cash
            if self.includes_cash:
                log_cash = log_cash + np.log1p(cash)
            if step.tick % self.ticks:
                yield {name: np.zeros(step.paths) for name in columns}
                continue
            period = block[step.tick // self.ticks - 1]
            yield {
                name: kernels.excess_return(np.log1p(period[column]) - log_cash, cash)
                for name, column in columns.items()
            }
            log_cash = 0.0

    @property
    def includes_cash(self) -> bool:
        return self.holds != "excess-returns"

    @property
    def has_levels(self) -> bool:
        return self.holds == "prices"

    def log_returns(self, steps: Iterable[Step]) -> Iterator[Array]:
        return self._log_changes(steps)


@register("inflation", "scenario-set")
@attrs.frozen(slots=False)
class InflationSet(_Changes):
    """Each period's rise in prices from another generator, laid out as its returns are."""

    holds: Literal["returns", "prices"] = setting(
        "returns", doc="Each period's change, or the index itself."
    )

    @property
    def has_levels(self) -> bool:
        return self.holds == "prices"

    def log_changes(self, steps: Iterable[Step]) -> Iterator[Array]:
        return self._log_changes(steps)


@register("curve", "scenario-set")
@attrs.frozen(slots=False)
class CurveSet(ScenarioSet):
    """Yearly zero rates from another generator, from the opening on.

    The table is long, with a column for each maturity, or else is one path with a row a time.
    Log prices are linear between maturities, and the rate is flat beyond. DNB's workbook is read
    from its three state variables and its coefficients φ and Ψ.
    """

    maturities: Maturities | None = setting(
        None,
        low=0.01,
        high=200,
        doc="Of the columns, in years: a list of all, or a table by title.",
    )

    @functools.cached_property
    def stored(self) -> Stored:
        if self._dnb:
            return self._dnb[0]
        named = tuple(self.maturities) if isinstance(self.maturities, Mapping) else None
        stored = read_set(self._source(), named, one_path=True)
        if not self.maturities:
            titled = tuple(title for title in stored.titles if maturity_of(title))
            if not titled or stored.titles == tuple(map(str, range(1, len(stored.titles) + 1))):
                raise SettingError(
                    "curve.maturities",
                    f"is missing, and {self.file.name} does not name them. List the years of "
                    f"its {len(stored.titles)} columns.",
                )
            if titled != stored.titles:
                stored = read_set(self._source(), titled, one_path=True)
        elif len(self.maturities) != stored.shape[2]:
            raise SettingError(
                "curve.maturities",
                f"has {len(self.maturities)} entries for {stored.shape[2]} columns. To use only "
                'some, give the years of each: { TITLE = "?" }.',
            )
        if stored.first_time not in (None, 0):
            raise InputError(
                f"{self.file}: its times start at {stored.first_time}. Add the opening, 0."
            )
        low, high = (self.scale(stored) * extreme for extreme in stored.extremes)
        if not -0.1 < low <= high < 0.6:
            raise InputError(
                f"{self.file}: its rates run from {stored.extremes[0]:g} to "
                f"{stored.extremes[1]:g}. Check unit."
            )
        if not np.isfinite(stored.block(range(1))[0]).all():
            raise InputError(f"{self.file}: it has no rates at the opening, time 0.")
        return stored

    @property
    def years(self) -> float:
        times = min(each.shape[1] for each in self._dnb[:4] or [self.stored])
        return (times - 1) * self.ticks / YEAR

    def needs(self, paths: range) -> list[tuple[Stored, range]]:
        coefficients = [(each, range(each.shape[0])) for each in self._dnb[3:]]
        return [(each, paths) for each in self._dnb[:3] or [self.stored]] + coefficients

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        at = None
        for step in steps:
            at = at or self._curve_at(step.numbers)
            time, since = divmod(step.tick, self.ticks)
            terms, factors = at(time)
            curve = Curve(terms, factors)
            # Between two of the set's times, the curve is the one that the earlier implied.
            yield curve.forward(since / YEAR) if since else curve

    def _curve_at(self, paths: range) -> Callable[[int], tuple[Terms, Array]]:
        if self._dnb:
            states = np.concatenate([each.block(paths) for each in self._dnb[:3]], axis=1)
            phi, psi = (each.block(range(each.shape[0]))[:, 0].T for each in self._dnb[3:])
            nodes = np.arange(1.0, len(psi) + 1)
            return lambda time: (_between(nodes, phi[:, time], psi), states[time].copy())
        rates = self.stored.block(paths)
        stated = (
            [*self.maturities.values()] if isinstance(self.maturities, Mapping) else self.maturities
        )
        given = np.array(stated or [maturity_of(title) or 0.0 for title in self.stored.titles])
        order = np.argsort(given)
        terms = _between(given[order], np.zeros(len(given)), np.diag(-given[order]))
        return lambda time: (
            terms,
            np.log1p(self.scale(self.stored) * np.ascontiguousarray(rates[time][order])),
        )

    @functools.cached_property
    def _dnb(self) -> list[Stored]:
        """The three state variables, φ and Ψ."""
        names = sheet_names(self.file) if self.sheet is None and is_workbook(self.file) else []
        sheets = {int(match[1]): name for name in names if (match := re.match(r"(\d)_", name))}
        if not ("phi" in sheets.get(7, "").lower() and 8 in sheets):
            return []
        if not {1, 2, 3} <= set(sheets):
            raise InputError(
                f"{self.file}: it has DNB's coefficients, but not the state variables on sheets 1 "
                "to 3."
            )
        if (self.period, self.unit) != ("year", "fraction"):
            raise SettingError(
                "curve", 'is DNB\'s set, which has period = "year" and unit = "fraction".'
            )
        parts = [read_set(self._source(sheets[number]), None) for number in (1, 2, 3, 7, 8)]
        *states, phi, psi = parts
        are_alike = len({state.shape for state in states}) == 1
        if not are_alike or psi.shape[:2] != (phi.shape[0], 3):
            raise InputError(f"{self.file}: its sheets 1 to 3, 7 and 8 do not fit one another.")
        return parts


def _between(nodes: Array, intercepts: Array, loadings: Array) -> Terms:
    """Terms at any maturity, from those at a few."""
    table = np.vstack([np.zeros(1 + loadings.shape[1]), np.column_stack([intercepts, loadings])])

    def terms(maturities: Array) -> tuple[Array, Array]:
        stretch = np.maximum(maturities / nodes[-1], 1)
        columns = [stretch * np.interp(maturities, np.append(0, nodes), each) for each in table.T]
        return columns[0], np.column_stack(columns[1:])

    return terms
