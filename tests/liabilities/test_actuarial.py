"""Mortality, annuities and discounting against published values."""

import numpy as np
import pytest

from fundsim.liabilities.annuities import Payments, annuity
from fundsim.liabilities.discounting import Discounting
from fundsim.liabilities.mortality import Makeham
from fundsim.markets import FlatCurve
from tests.helpers import FLAGSHIP, events, steps

IMPROVING = Makeham(level=0.77, improvement=0.0122)


@pytest.mark.parametrize(
    ("age", "value"), [(20, 19.9664), (40, 18.4578), (65, 13.5498), (80, 8.5484)]
)
def test_annuities_of_the_standard_ultimate_life_table(age, value):
    table, yearly = Makeham(a=0.00022, b=2.7e-6, c=1.124), Payments(every="year")
    found = annuity(table, age=age, year=2000, rate=0.05, payments=yearly)
    assert found == pytest.approx(value, abs=5e-5)


@pytest.mark.parametrize(("age", "chance"), [(30, 0.00159304), (65, 0.02361259), (100, 0.39389013)])
def test_death_probabilities_of_g82m(age, chance):
    # The table's b and c are 10^-4.12 and 10^0.038. The 2007 paper rounds them to the defaults.
    survival = Makeham(b=10**-4.12, c=10**0.038).survival(age, 2000, np.ones(1))[0]
    assert 1 - survival == pytest.approx(chance, abs=5e-8)  # to seven decimals
    assert 1 - Makeham().survival(age, 2000, np.ones(1))[0] == pytest.approx(chance, rel=1e-4)


@pytest.mark.parametrize(
    ("age", "rate", "value"), [(40, 0.03825, "3.9773"), (40, 0.02, "7.7379"), (67, 0, "17.02")]
)
def test_deferred_annuities_with_improving_mortality(age, rate, value):
    found = annuity(IMPROVING, age=age, year=2007, rate=rate, pension_age=67)
    assert f"{found:.{len(value.partition('.')[2])}f}" == value


def test_the_tariff_that_a_cohort_pays_is_that_annuity():
    keys = {
        "run.start": "2007-01-01",
        "curve": {"model": "flat", "rate": 0.045},
        "tax.rate": 0.15,
        "actuary.tax_on": "rate",
    }
    paid = events(FLAGSHIP, keys, action="contribution", years=1)
    aged_40 = next(event for event in paid if event.agent == "cohort 1967")
    assert aged_40.saw["price"] == pytest.approx(3.9773, abs=5e-5)


def test_paying_in_arrears_costs_one_instalment_less():
    advance, arrears = (
        annuity(Makeham(), age=70, year=0, rate=0.03, payments=Payments(every="quarter", timing=t))
        for t in ("advance", "arrears")
    )
    assert advance - arrears == pytest.approx(0.25)


@pytest.mark.parametrize(("basis", "factor"), [("price", 1.04**-8), ("rate", 1.032**-10)])
def test_tax_comes_off_the_price_or_the_rate(basis, factor):
    curve = next(FlatCurve(rate=0.04).curves(steps(1, 0, first=0)))
    factors = Discounting(0.2, basis).factors(curve, np.array([0.0, 10.0]))
    assert factors[:, 0] == pytest.approx([1, factor])
