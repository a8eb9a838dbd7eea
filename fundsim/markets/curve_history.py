"""Observed interest rates by month or quarter, replayed: one long yield, or whole curves."""

import contextlib
import functools
from collections.abc import Iterable, Iterator
from typing import ClassVar

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.registry import register
from fundsim.core.settings import setting
from fundsim.data.dated_tables import read_dated_table
from fundsim.data.maturities import Maturities, maturities_across, titled_maturities
from fundsim.data.reading import Reading
from fundsim.data.source import TableKeys
from fundsim.errors import InputError, SettingError
from fundsim.markets.curves import Curve
from fundsim.markets.history_columns import Column, Holds
from fundsim.markets.rates import linear_terms
from fundsim.markets.shocks import Step

_CENTRAL_RATE = 0.04  # around which payments are moved to key dates
_LOWEST_RATE = -0.02


@register("curve", "history")
@attrs.frozen(slots=False)
class CurveHistory(Column):
    """Observed rates: a flat curve that follows one long yield, or a column for each maturity.

    Those are zero rates with yearly compounding, linear between and flat beyond. It takes their
    changes, so it does not jump between a bootstrap's blocks. It stops at −2%. Cash keeps its
    observed distance to the shortest.
    """

    holds: Holds = setting("yields", doc="What the numbers are.")
    opening_rate: float | None = setting(
        None, low=-0.02, high=0.25, doc="Of a flat curve, if not the observed one."
    )
    maturities: Maturities | None = setting(
        None,
        low=0.001,
        high=200,
        doc="Those to use, in years, if not all. If the titles do not say: { long = 30 }.",
    )
    shift: float | None = setting(None, low=-0.1, high=0.1, doc="Is added to every rate.")
    cash: Column | None = setting(None)

    is_random: ClassVar[bool] = False

    def __attrs_post_init__(self) -> None:
        for key, column in (("holds", self), ("cash.holds", self.cash)):
            if column and column.holds != "yields":
                raise SettingError(key, 'must be "yields" for a curve.')
        if self.maturities and self.column:
            raise SettingError("maturities", 'and "column" are both given. Keep one.')

    @property
    def histories(self) -> dict[str, Column]:
        first, *_ = (columns := self._observed[0])
        own = {"curve" if m == first else f"curve.maturities.{m:g}": c for m, c in columns.items()}
        return own | ({"curve.cash": self.cash} if self.cash else {})

    @property
    def key_maturities(self) -> tuple[float, ...]:
        """Those between which its rates are linear."""
        return tuple(self._observed[0])

    @functools.cached_property
    def _observed(self) -> tuple[dict[float, Column], bool]:
        """A column for each maturity, and whether their compounding is continuous."""
        flat = {1.0: self}, False
        if self.column or not self.file or self.source.stated("value"):
            return flat  # type: ignore[return-value]
        table = None
        with contextlib.suppress(InputError):  # the lone column's reading will name the fault
            table = read_dated_table(self.source)
        if not table or (not self.maturities and len(titled_maturities(table).years) < 2):
            return flat  # type: ignore[return-value]
        try:
            axis = maturities_across(table, "zero", self.maturities, Reading(self.source))
        except InputError as error:
            raise SettingError("curve.file", f"cannot be used. {error}") from None
        if axis.layout and axis.layout.quotes == "par":
            problem = f"has par yields from {axis.layout.publisher}, but zero rates are needed."
            raise SettingError("curve.file", f"{problem} For a flat curve, set column.")
        if self.opening_rate is not None:
            raise SettingError("curve.opening_rate", "is for a flat curve. Use shift, or column.")
        shared = {name: getattr(self, name) for name in attrs.fields_dict(TableKeys)}
        shared |= {"holds": "yields", "unit": self.unit, "date_order": self.date_order}
        columns = {}
        for place, years in sorted(axis.years.items(), key=lambda pair: pair[1]):
            named = {**(self.columns or {}), "value": table.sheet.letters(place)}
            columns[years] = attrs.evolve(Column(**shared), columns=named)
        if isinstance(self.maturities, tuple):
            if missing := set(self.maturities) - set(columns):
                raise SettingError(
                    "curve.maturities", f"has {min(missing):g}, which the file lacks."
                )
            columns = {years: columns[years] for years in sorted(self.maturities)}
        return columns, bool(axis.layout and axis.layout.compounding == "continuous")

    def curves(self, steps: Iterable[Step]) -> Iterator[Curve]:
        columns, is_continuous = self._observed
        keys = tuple(columns)

        def observed_in(month: object) -> Array:
            found = np.array([np.atleast_1d(each.rates(month)) for each in columns.values()])  # type: ignore[arg-type]
            return np.expm1(found) if is_continuous else found

        rates = np.zeros((1, 1))
        centre = np.array([_CENTRAL_RATE])
        if len(keys) > 1:  # with the file's own kinks, which key dates would smooth over
            centre = np.nan_to_num(
                np.log1p(
                    observed_in(max(each.series.months.start for each in columns.values()))[:, 0]
                )
            )
        terms = functools.partial(_terms, keys, tuple(centre.tolist()))
        for step in steps:
            month = step.history() if step.ticks else step.history(ahead=1) - 1
            observed = observed_in(month)
            if step.ticks:
                rates = np.maximum(rates + observed - observed_in(month - 1), _LOWEST_RATE)
            else:
                opening = observed if self.opening_rate is None else self.opening_rate
                rates = np.full((len(keys), step.paths), opening) + (self.shift or 0.0)
            short = rates[0] + self.cash.rates(month) - observed[0] if self.cash else None
            yield Curve(terms, np.log1p(rates) - centre[:, None], short)


def _terms(keys: tuple[float, ...], centre: tuple[float, ...], at: Array) -> tuple[Array, Array]:
    return linear_terms(keys, centre, at.astype(float).tobytes())
