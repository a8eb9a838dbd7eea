"""From quoted rates to yearly zero rates: compounding, bootstrapping and extrapolation."""

import datetime
import functools
import math
from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.settings import setting
from fundsim.data.curve_quotes import CurveKeys, Quotes, read_quotes
from fundsim.data.dates import DateOrder
from fundsim.data.maturities import LONGEST, Maturities
from fundsim.data.publishers import EIOPA
from fundsim.data.reading import Reading
from fundsim.data.source import TableKeys, Unit, date_order_setting, unit_setting
from fundsim.data.units import DIVISORS
from fundsim.errors import InputError, SettingError

_TIMES_A_YEAR = {"yearly": 1, "half-yearly": 2, "quarterly": 4}
BELIEVABLE_RATES = (-0.05, 0.25)
_USUAL = (-0.015, 0.10)


@attrs.frozen(slots=False)
class QuotedRates(TableKeys):
    """How the rates in a file are quoted."""

    unit: Unit | None = unit_setting()
    date_order: DateOrder | None = date_order_setting()
    quotes: Literal["zero", "par"] | None = setting(None, doc="Zero-coupon rates, or par yields.")
    compounding: Literal["yearly", "half-yearly", "quarterly", "continuous"] | None = setting(
        None, doc="Of the rates. For par yields, also how often the coupon is paid."
    )

    def _unit(self, quoted: Quotes) -> str:
        """Settle the unit of the rates, or refuse to guess."""
        largest = max(map(abs, quoted.rates.values()))
        if quoted.layout is EIOPA and quoted.unit == self.unit == "percent" and largest < 0.15:
            quoted.reading.absurd('unit is "percent", but EIOPA gives fractions', "Leave it out")
        # No rate is above 100%. But a 20 could as well be basis points as per cent.
        unit = quoted.unit or ("percent" if 1 < largest <= 100 * _USUAL[1] * 1.5 else None)
        if not unit:
            raise SettingError(
                "unit",
                f'is missing, and {largest:g} could be in more than one. Set it to "fraction", '
                '"percent" or "basis-points".',
            )
        if unit == "fraction" and largest > 0.5:
            raise SettingError(
                "unit", f'is "fraction", which makes a rate of {largest:.0%}. Set it to "percent".'
            )
        return unit

    def _convention(self, quoted: Quotes | None) -> tuple[str | None, str | None]:
        """How the rates are quoted and compounded: as stated, or else as their publisher does."""
        if not (quoted and quoted.layout):
            return self.quotes, self.compounding
        layout = quoted.layout
        usual = layout.quotes, layout.compounding
        chosen = self.quotes or usual[0], self.compounding or usual[1]
        if chosen != usual:
            quoted.reading.note(
                f"{layout.publisher} gives {usual[0]} rates with {usual[1]} compounding, but the "
                f"scenario's {chosen[0]} rates with {chosen[1]} compounding are used"
            )
        quoted.reading.used += f", in the layout of {layout.publisher}"
        return chosen

    def _prices(
        self, maturities: Array, rates: Array, quotes: str | None, compounding: str | None
    ) -> tuple[Array, Array]:
        """Turn quoted rates into maturities and their zero-coupon prices."""
        if not quotes:
            raise SettingError("quotes", 'is missing. Say whether the rates are "zero" or "par".')
        if not compounding:
            raise SettingError(
                "compounding",
                'is missing. Set it to "yearly", "half-yearly", "quarterly" or "continuous".',
            )
        if compounding == "continuous":
            if quotes == "par":
                return bootstrap_continuously(maturities, rates)
            return maturities, np.exp(-rates * maturities)
        times = _TIMES_A_YEAR[compounding]
        if quotes == "par":
            return bootstrap(maturities, rates, times)
        return maturities, (1 + rates / times) ** (-times * maturities)


@attrs.frozen(slots=False)
class OpeningCurve(QuotedRates):
    """A curve as it is quoted. It takes the place of `curve.rates`.

    A publisher's own file needs no `unit`, `quotes` or `compounding`. EIOPA's also has the
    parameters for Smith-Wilson.
    """

    column: str | None = setting(None, doc="The column, or EIOPA's country, if there are several.")
    date: datetime.date | None = setting(None, doc="The row, if the table has one a day.")
    maturities: Maturities | None = setting(
        None,
        low=0.001,
        high=200,
        doc="In years, if the file does not say: { short = 0.25, long = 30 }, by title or label.",
    )
    rates: Mapping[float, float] | None = setting(
        None, low=-0.05, high=0.25, doc="Instead of a file."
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
        if self.rates is not None and self.maturities:
            raise SettingError("maturities", 'has no effect, since "rates" has its own.')
        if self.extrapolation == "flat" and (self.ultimate_rate is not None or self.alpha):
            raise SettingError("extrapolation", 'is "flat", which has no ultimate_rate or alpha.')
        try:
            self.zero_rates  # noqa: B018
        except SettingError:
            raise
        except InputError as error:
            raise SettingError("", f"cannot be used. {error}") from None

    @functools.cached_property
    def _quoted(self) -> Quotes | None:
        if not self.file:
            return None
        keys = CurveKeys(self.column, self.date_order, self.unit, self.quotes, self.maturities)
        return read_quotes(self.source, self.date, keys)

    @property
    def readings(self) -> dict[str, Reading]:
        return {"file": self._quoted.reading.copy()} if self._quoted else {}

    @functools.cached_property
    def zero_rates(self) -> dict[float, float]:
        """The yearly zero rates by maturity, extrapolated as the scenario asks."""
        quoted = self._quoted
        eiopa = quoted.eiopa if quoted else {}
        given = quoted.rates if quoted else self.rates or {}
        last = self.beyond or (eiopa.get("llp") if self.extrapolation != "flat" else None)
        unit = self._unit(quoted) if quoted else self.unit or "fraction"
        rates = {
            m: r / DIVISORS[unit] for m, r in sorted(given.items()) if 0 < m <= (last or LONGEST)
        }
        if not rates:
            raise SettingError("", f"has no rate for a maturity up to {last or LONGEST:g} years.")
        quotes, compounding = self._convention(quoted)
        maturities, prices = self._prices(
            np.array(list(rates)), np.array(list(rates.values())), quotes, compounding
        )
        if quoted:
            _account_for(quoted, rates, f"{quotes} rates with {compounding} compounding", last)
        if self.extrapolation != "flat":
            maturities, prices = self._extended(maturities, prices, eiopa)
        if not (prices > 0).all():
            raise SettingError("", "gives a price that is not above zero. Check its rates.")
        yearly = prices ** (-1 / maturities) - 1
        return dict(zip(maturities.tolist(), yearly.tolist(), strict=True))

    def _extended(
        self, maturities: Array, prices: Array, eiopa: Mapping[str, float]
    ) -> tuple[Array, Array]:
        """Add a price for each year beyond the last maturity."""
        ultimate = self.ultimate_rate
        if ultimate is None and "ufr" in eiopa:
            ultimate = eiopa["ufr"] / 100
        if ultimate is None:
            raise SettingError("ultimate_rate", f'is missing, and "{self.extrapolation}" needs it.')
        later = np.arange(math.floor(maturities[-1]) + 1.0, LONGEST + 1)
        if self.extrapolation == "fixed":
            further = prices[-1] * (1 + ultimate) ** (maturities[-1] - later)
        elif alpha := self.alpha or eiopa.get("alpha"):
            further = smith_wilson(maturities, prices, ultimate, alpha, later)
        else:
            raise SettingError("alpha", 'is missing, and "smith-wilson" needs it.')
        return np.append(maturities, later), np.append(prices, further)


def _account_for(
    quoted: Quotes, rates: Mapping[float, float], kind: str, last: float | None
) -> None:
    """Say what was used, and check its level as an actuary would."""
    reading = quoted.reading
    low = min(rates.values())
    high = max(rates.values())
    if max(quoted.rates) > LONGEST and not last:
        reading.absurd(
            f"its longest maturity is {max(quoted.rates):,g} years",
            'If a column has them in days or months, set columns = { days = "?" } or '
            '{ months = "?" }. If they are titles, give the years of each: maturities = '
            '{ TITLE = "?" }',
        )
    if later := len(quoted.rates) - len(rates):
        reading.left_out.append(f"{later} maturities beyond {last or LONGEST:g} years.")
    level = f"its rates run from {low:.2%} to {high:.2%}"
    if low < BELIEVABLE_RATES[0] or high > BELIEVABLE_RATES[1]:
        reading.absurd(level, "Check unit")
    elif low < _USUAL[0] or high > _USUAL[1] or max(-low, high) < 0.001:
        reading.note(f"{level}, which is unusual. Check unit")
    reading.used += (
        f", as {kind}. Its {len(rates)} maturities run from {min(rates):.3g} to {max(rates):.3g} "
        f"years, and {level}."
    )


def bootstrap(maturities: Array, yields: Array, coupons: int) -> tuple[Array, Array]:
    """Zero-coupon prices from par yields, which are linear between their maturities.

    A quote that is shorter than one coupon period is a bill, with simple interest.
    """
    days = np.arange(1, math.floor(maturities[-1] * coupons + 1e-9) + 1) / coupons
    prices: list[float] = []
    for coupon in np.interp(days, maturities, yields) / coupons:
        prices.append((1 - coupon * math.fsum(prices)) / (1 + coupon))
    bills = maturities < 1 / coupons - 1e-9
    bill_prices = 1 / (1 + yields * maturities)[bills]
    return np.append(maturities[bills], days), np.append(bill_prices, prices)


def bootstrap_continuously(maturities: Array, yields: Array) -> tuple[Array, Array]:
    """Zero-coupon prices from the par yields of bonds whose coupons flow without a break.

    Such a bond is at par when y·A + P = 1, where the annuity A is the integral of the price P. So
    A grows at the rate 1 − y·A, which is solved week by week with each week's middle yield.
    """
    dates = np.union1d(maturities, np.arange(1.0, maturities[-1]))
    grid = np.union1d(dates, np.arange(0, 52 * maturities[-1]) / 52)
    steps = np.diff(grid)
    decay = steps * np.interp(grid[1:] - steps / 2, maturities, yields)
    decay[decay == 0] = 1e-300
    growth = np.exp(np.cumsum(decay))
    annuities = np.cumsum(growth * steps * (-np.expm1(-decay) / decay)) / growth
    return dates, 1 - np.interp(dates, maturities, yields) * np.interp(dates, grid[1:], annuities)


def smith_wilson(
    known: Array, prices: Array, ultimate_rate: float, alpha: float, wanted: Array
) -> Array:
    """Prices that pass through the known ones, with forward rates that tend to the ultimate."""
    force = math.log1p(ultimate_rate)

    def wilson(rows: Array) -> Array:
        short = np.minimum.outer(rows, known)
        long = np.maximum.outer(rows, known)
        shape = (
            alpha * short - (np.exp(alpha * (short - long)) - np.exp(-alpha * (short + long))) / 2
        )
        return np.asarray(np.exp(-force * (short + long)) * shape)

    weights = np.linalg.solve(wilson(known), prices - np.exp(-force * known))
    return np.asarray(np.exp(-force * wanted) + wilson(wanted) @ weights)
