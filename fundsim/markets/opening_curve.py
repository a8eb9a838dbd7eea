"""From quoted rates to yearly zero rates: compounding, bootstrapping and extrapolation."""

import datetime
import functools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from fundsim.arrays import Array
from fundsim.errors import InputError, SettingError
from fundsim.readers import DateOrder
from fundsim.readers.curves import Quotes, read_quotes
from fundsim.readers.source import (
    Decimal,
    Source,
    Unit,
    date_order_setting,
    decimal_setting,
    sheet_setting,
    unit_setting,
)
from fundsim.settings import setting

_TIMES_A_YEAR = {"yearly": 1, "half-yearly": 2, "quarterly": 4}
_LONGEST = 200


@attrs.frozen(slots=False)
class OpeningCurve:
    """A curve as it is quoted. It takes the place of `curve.rates`.

    EIOPA's workbook says its own unit and compounding, and has Smith-Wilson's parameters.
    """

    file: Path | None = setting(None, doc="Rates by maturity. Relative to the scenario file.")
    sheet: str | int | None = sheet_setting()
    column: str | None = setting(None, doc="The column, or EIOPA's country, if there are several.")
    date: datetime.date | None = setting(None, doc="The row, if the table has one a day.")
    unit: Unit | None = unit_setting()
    date_order: DateOrder | None = date_order_setting()
    decimal: Decimal | None = decimal_setting()
    rates: Mapping[float, float] | None = setting(
        None, low=-0.05, high=0.25, doc="Instead of a file."
    )
    quotes: Literal["zero", "par"] | None = setting(None, doc="Zero-coupon rates, or par yields.")
    compounding: Literal["yearly", "half-yearly", "quarterly", "continuous"] | None = setting(
        None, doc="Of the rates. For par yields, also how often the coupon is paid."
    )
    extrapolation: Literal["flat", "fixed", "smith-wilson"] = setting(
        "flat", doc="Hold the last zero rate, use a fixed forward rate, or converge to one."
    )
    beyond: float | None = setting(
        None, low=0.5, high=200, doc="The last maturity to use, if not all."
    )
    ultimate_rate: float | None = setting(
        None, low=-0.02, high=0.1, doc="That yearly forward rate."
    )
    alpha: float | None = setting(
        None, low=0.01, high=2, doc="Smith-Wilson's speed of convergence."
    )

    def __attrs_post_init__(self) -> None:
        if (self.file is None) == (self.rates is None):
            raise SettingError("file", 'or "rates" must be given, and not both.')
        if self.extrapolation == "flat" and (self.ultimate_rate is not None or self.alpha):
            raise SettingError("extrapolation", 'is "flat", which has no ultimate_rate or alpha.')
        try:
            self.zero_rates  # noqa: B018
        except SettingError:
            raise
        except InputError as error:
            raise SettingError("", f"cannot be used. {error}") from None

    @functools.cached_property
    def zero_rates(self) -> dict[float, float]:
        quoted = Quotes(self.rates or {}, False, {})
        if self.file:
            source = Source(self.file, self.sheet, self.decimal)
            quoted = read_quotes(source, self.column, self.date, self.date_order)
        last = self.beyond or (quoted.eiopa.get("llp") if self.extrapolation != "flat" else None)
        rates = {
            m: r
            for m, r in sorted(self._as_fractions(quoted).items())
            if 0 < m <= (last or _LONGEST)
        }
        if not rates:
            raise SettingError("", f"has no rate for a maturity up to {last or _LONGEST:g} years.")
        maturities, prices = self._prices(
            np.array(list(rates)), np.array(list(rates.values())), bool(quoted.eiopa)
        )
        if self.extrapolation != "flat":
            maturities, prices = self._extended(maturities, prices, quoted.eiopa)
        if not (prices > 0).all():
            raise SettingError("", "gives a price that is not above zero. Check its rates.")
        return dict(
            zip(maturities.tolist(), (prices ** (-1 / maturities) - 1).tolist(), strict=True)
        )

    def _as_fractions(self, quoted: Quotes) -> dict[float, float]:
        largest = max(map(abs, quoted.rates.values()), default=0)
        if quoted.eiopa and self.unit == "percent" and not quoted.says_percent:
            raise SettingError("unit", 'is "percent", but EIOPA gives fractions. Leave it out.')
        own = "percent" if quoted.says_percent else "fraction" if quoted.eiopa else None
        evident = "fraction" if not self.file else "percent" if largest > 1 else None
        unit = own or self.unit or evident
        if not unit:
            raise SettingError(
                "unit",
                f'is missing, and {largest:g} could be either. Set it to "fraction" or "percent".',
            )
        if unit == "fraction" and largest > 0.5:
            raise SettingError(
                "unit", f'is "fraction", which makes a rate of {largest:.0%}. Set it to "percent".'
            )
        return {m: rate / (100 if unit == "percent" else 1) for m, rate in quoted.rates.items()}

    def _prices(self, maturities: Array, rates: Array, is_eiopa: bool) -> tuple[Array, Array]:
        quotes, compounding = (
            self.quotes or "zero" * is_eiopa,
            self.compounding or "yearly" * is_eiopa,
        )
        if not quotes:
            raise SettingError("quotes", 'is missing. Say whether the rates are "zero" or "par".')
        if not compounding:
            raise SettingError(
                "compounding",
                'is missing. Set it to "yearly", "half-yearly", "quarterly" or "continuous".',
            )
        if compounding == "continuous":
            if quotes == "par":
                raise SettingError("compounding", "must be how often a par bond pays its coupon.")
            return maturities, np.exp(-rates * maturities)
        times = _TIMES_A_YEAR[compounding]
        if quotes == "par":
            return bootstrap(maturities, rates, times)
        return maturities, (1 + rates / times) ** (-times * maturities)

    def _extended(
        self, maturities: Array, prices: Array, eiopa: Mapping[str, float]
    ) -> tuple[Array, Array]:
        ultimate = (
            eiopa["ufr"] / 100
            if self.ultimate_rate is None and "ufr" in eiopa
            else self.ultimate_rate
        )
        if ultimate is None:
            raise SettingError("ultimate_rate", f'is missing, and "{self.extrapolation}" needs it.')
        later = np.arange(math.floor(maturities[-1]) + 1.0, _LONGEST + 1)
        if self.extrapolation == "fixed":
            further = prices[-1] * (1 + ultimate) ** (maturities[-1] - later)
        elif alpha := self.alpha or eiopa.get("alpha"):
            further = smith_wilson(maturities, prices, ultimate, alpha, later)
        else:
            raise SettingError("alpha", 'is missing, and "smith-wilson" needs it.')
        return np.append(maturities, later), np.append(prices, further)


def bootstrap(maturities: Array, yields: Array, coupons: int) -> tuple[Array, Array]:
    """Zero-coupon prices from par yields, which are linear between their maturities.

    A quote that is shorter than one coupon period is a bill, with simple interest.
    """
    days = np.arange(1, math.floor(maturities[-1] * coupons + 1e-9) + 1) / coupons
    prices: list[float] = []
    for coupon in np.interp(days, maturities, yields) / coupons:
        prices.append((1 - coupon * math.fsum(prices)) / (1 + coupon))
    bills = maturities < 1 / coupons - 1e-9
    return np.append(maturities[bills], days), np.append(
        1 / (1 + yields * maturities)[bills], prices
    )


def smith_wilson(
    known: Array, prices: Array, ultimate_rate: float, alpha: float, wanted: Array
) -> Array:
    """Prices that pass through the known ones, with forward rates that tend to the ultimate."""
    force = math.log1p(ultimate_rate)

    def wilson(rows: Array) -> Array:
        short, long = np.minimum.outer(rows, known), np.maximum.outer(rows, known)
        shape = (
            alpha * short - (np.exp(alpha * (short - long)) - np.exp(-alpha * (short + long))) / 2
        )
        return np.asarray(np.exp(-force * (short + long)) * shape)

    weights = np.linalg.solve(wilson(known), prices - np.exp(-force * known))
    return np.asarray(np.exp(-force * wanted) + wilson(wanted) @ weights)
