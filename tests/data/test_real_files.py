"""Files as their publishers offer them. They are not ours to pass on, so they may be absent.

FUNDSIM_TEST_DATA names a folder that has them.
"""

import datetime
import shutil
import tomllib

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.liabilities.life_tables import MortalityTable
from fundsim.markets.opening_curve import OpeningCurve
from tests.helpers import DATA, FLAGSHIP, PAPER, ROOT, plan, run

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="needs the publishers' own files")


def file(pattern):
    (found,) = DATA.glob(f"*/{pattern}")
    return found


@pytest.mark.parametrize(
    ("pattern", "narrowing", "key", "value"),
    [
        ("F-F*202011.CSV", {"column": "Mkt-RF"}, "2008-10", -17.23),
        ("ie_data*", {"sheet": "Data", "column": "P"}, "2008-10", 968.8),
        ("GS10.csv", {}, "1989-10", 8.01),
        ("CPIAUCSL.csv", {}, "1986-08", 109.6),
        ("DCOILWTICO.csv", {}, "2006-03-10", 59.91),
        ("Predictor*", {"sheet": "Monthly", "column": "CRSP_SPvw"}, "1987-10", -0.215795),
        ("Commodities*", {"column": "Excess return of equal-weight"}, "2022-01", 0.068998),
        ("bbk*", {}, "1984-05", 376.957),
        ("ECB*", {"column": "DE"}, "2008-03", 3.8),
        ("EIOPA*2020*", {"column": "Denmark"}, "10", -0.00377),
        ("rfr_danish*", {"date": datetime.date(2016, 1, 4)}, "1", 0.436),
        ("daily-treasury*", {"date": datetime.date(2023, 5, 19)}, "10", 3.7),
        ("DNK.Mx*", {"column": "women", "year": 2019}, "65", 0.008939),
        ("Benchmark_doed*", {"column": "men"}, "65", 0.009602),
        ("Benchmark_lev*", {"column": "men"}, "65", 0.022291),
        ("t2585.xml", {}, "65", 0.008106),
        ("t2528.xml", {}, "65", 0.02361259),
        ("EST.Pop*", {"column": "women", "year": 2020}, "65", 9483),
        ("dnb*equity*", {}, "1", 0.141780),
        ("academy*", {"column": "8"}, "120", 0.0489261),
    ],
)
@pytest.mark.slow
def test_a_known_value_is_found(pattern, narrowing, key, value):
    assert fundsim.inspect(file(pattern), **narrowing).values[key] == pytest.approx(value, abs=6e-7)


KINDS = ("curves", "history", "mortality", "population", "scenario-sets")


@pytest.mark.slow
@pytest.mark.parametrize(
    "each",
    [f for kind in KINDS for f in sorted(DATA.glob(f"{kind}/*"))],
    ids=lambda each: each.name,
)
def test_every_file_is_understood_or_asks_which_table(each):
    try:
        toml = fundsim.inspect(each).toml  # a file without titles gets only comments, which ask
        answer = tomllib.loads(toml) or '"?"' in toml or "exposures" in each.name.lower()
    except InputError as error:
        answer = "Set sheet" in str(error)
    assert answer


def test_denmarks_population_is_whole_and_a_part_of_it_is_refused():
    assert sum(fundsim.inspect(file("FOLK1A_2021*")).values.values()) == 5_843_347
    with pytest.raises(InputError, match=r"members\.file"):
        plan(FLAGSHIP, {"members.file": str(file("FOLK1A_da*"))})


@pytest.mark.parametrize(("pattern", "years"), [("DNK.fltper*", 21.10), ("DNK.mltper*", 18.33)])
@pytest.mark.parametrize(("column", "step"), [("mx", 1 / 12), ("qx", 1)])
def test_life_expectancy_at_65(pattern, years, column, step):
    table = MortalityTable(file=file(pattern), column=column, year=2020)
    alive = table.survival(65, 2020, np.arange(0, 55, step))
    # The publisher's probabilities spread each year's deaths evenly, as a yearly step does.
    assert np.trapezoid(alive, dx=step) == pytest.approx(years, abs=0.01)


@pytest.mark.parametrize(
    ("year", "rates"),
    [
        (2020, (-0.00633, -0.00377, 0.00678, 0.02127, 0.03097)),
        (2022, (0.03166, 0.03082, 0.02723, 0.03033, 0.03283)),
    ],
)
def test_smith_wilson_gives_eiopas_long_rates(year, rates):
    source = {"file": file(f"EIOPA*{year}1231*"), "column": "Denmark"}
    published = OpeningCurve(**source).zero_rates
    refitted = OpeningCurve(**source, extrapolation="smith-wilson").zero_rates
    assert [published[years] for years in (1, 10, 30, 60, 150)] == pytest.approx(rates)
    assert 0 < max(abs(refitted[years] - rate) for years, rate in published.items()) < 1e-4


def test_a_blank_month_is_named_only_when_it_is_used():
    keys = {"inflation": {"model": "history", "file": str(file("CPIAUCSL.csv"))}}
    assert plan(PAPER, keys | {"run.start": "2024-01-01"}, years=1)
    with pytest.raises(InputError, match="2025-10"):
        plan(PAPER, keys | {"run.start": "2024-11-01"}, years=1)


def test_the_academys_path_drives_the_curve():
    curve = {"model": "scenario-set", "file": str(file("academy*")), "period": "month"}
    curve |= {"unit": "fraction", "maturities": [0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]}
    rates = run(FLAGSHIP, {"curve": curve}, years=10).paths["interest_rate"]
    assert rates[10] == pytest.approx(0.0489261, abs=1e-7)


@pytest.mark.slow
def test_the_tutorials_danish_fund(cli, tmp_path):
    for pattern in ("EIOPA*2020*", "Benchmark_doed*", "Benchmark_lev*", "FOLK1A_2021*"):
        shutil.copy(file(pattern), tmp_path)
    shutil.copy(ROOT / "examples/danish-fund.toml", tmp_path)
    cli("run", "danish-fund.toml", "--paths", 20, "--years", 5, "--workers", 1, "--out", "out")
    result = fundsim.load("out")
    assert result.paths["interest_rate"][0] == pytest.approx(-0.00377)
    assert len(result.inputs) >= 5
    counts = fundsim.inspect(file("FOLK1A_2021*")).values
    book = fundsim.replay(result).run()
    adults = sum(count for age, count in counts.items() if int(age) >= 20)
    expenses = next(event for event in book.events if event.action == "expenses")
    assert f"{adults:,.0f} members" in expenses.explanation
