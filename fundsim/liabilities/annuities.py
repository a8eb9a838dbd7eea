"""When pensions are paid, and what a lifelong one is worth."""

from typing import Literal

import attrs
import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.settings import setting
from fundsim.liabilities.mortality import Mortality

Frequency = Literal["month", "quarter", "year"]
MONTHS_IN: dict[Frequency, int] = {"month": 1, "quarter": 3, "year": 12}


@attrs.frozen
class Payments:
    """How a year's pension is split into instalments."""

    every: Frequency = setting("month", doc="How often pensions are paid.")
    timing: Literal["advance", "arrears"] = setting(
        "advance", doc="On a period's first day, or on its last."
    )

    @property
    def months_apart(self) -> int:
        return MONTHS_IN[self.every]

    def instalments(self, first_year: int, last_year: int, months: int) -> Array:
        """Split 1 a year, from the start of one year to that of another, by month of payment."""
        apart = self.months_apart
        delay = apart if self.timing == "arrears" else 0
        shares = np.zeros(months)
        shares[12 * first_year + delay : max(12 * last_year + delay, 0) : apart] = apart / 12
        return shares


def annuity(
    mortality: Mortality,
    *,
    age: int,
    year: float,
    rate: float,
    pension_age: int = 0,
    maximum_age: int = 120,
    payments: Payments = Payments(),
) -> float:
    """The value of 1 a year for life from the pension age, at a flat yearly rate."""
    years_left = maximum_age - age
    horizons = np.arange(12 * years_left + 1) / 12
    paid = payments.instalments(max(pension_age - age, 0), years_left, len(horizons))
    return float(np.sum(paid * mortality.survival(age, year, horizons) * (1 + rate) ** -horizons))
