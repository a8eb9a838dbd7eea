"""Curves and scenario sets in hard layouts are read right, at once or as a refusal advises."""

import datetime
import math
import re
import tomllib

import numpy as np
import pytest
from scipy.integrate import quad

import fundsim
from fundsim import InputError
from fundsim.markets.daily_curves import DailyBlocks, DailyHistory
from fundsim.markets.opening_curve import OpeningCurve
from tests.helpers import FLAGSHIP, ROOT, plan

CASES = ROOT / "tests/cases/2"
ZERO = {"quotes": "zero", "compounding": "yearly", "unit": "percent"}
DAY = datetime.date(2024, 12, 31)
RATES = {0.25: 0.02, 1: 0.025, 10: 0.03}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "rates.csv").write_text(text + "\n", encoding="utf-8")
        return tmp_path / "rates.csv"

    return save


def advice(read, key, *blanks):
    """The key that a refusal offers, as a user would paste it, with each "?" filled in."""
    with pytest.raises(InputError) as refusal:
        read()
    pattern = rf'\b{key} = (\{{.*?\}}|\[.*?\]|"[^"]*"|true)'
    line = re.search(pattern, str(refusal.value))
    assert line, refusal.value
    text = line[0]
    for blank in blanks:
        text = text.replace('"?"', repr(blank), 1)
    return tomllib.loads(text)


def opening(file, **keys):
    scenario = fundsim.scenario(FLAGSHIP, overrides={"curve.opening": {"file": file} | keys})
    return scenario.curve.opening.zero_rates


def business_days(first, last):
    days = np.arange(first, last, dtype="datetime64[D]")
    return days[np.is_busday(days)].tolist()


def zero_rates(model, row=0):
    return dict(zip(model._observed.maturities, model._observed.rates[row], strict=True))


# What the maturities are


def test_the_bank_of_canada_needs_only_a_date():
    expected = dict.fromkeys((0.25, 1, 5, 10, 30), math.expm1(0.031))
    assert opening(CASES / "curve-bank-of-canada.csv", date=DAY) == pytest.approx(expected)


UNNAMED = {
    "codes": "date,GB3M,GB1Y,GB10Y\n2024-12-31,2,2.5,3",
    "titles with points": "date,a.1,a.2,a.3\n2024-12-31,2,2.5,3",
    "no titles": "2024-12-31,2,2.5,3",
    "a long table": "date,code,value\n2024-12-31,bill,2\n2024-12-31,note,2.5\n2024-12-31,bond,3",
}


@pytest.mark.parametrize("layout", UNNAMED)
def test_the_advice_on_unnamed_maturities_works(saved, layout):
    file = saved(UNNAMED[layout])
    keys = advice(lambda: opening(file, **ZERO), "maturities", *RATES)
    assert opening(file, **ZERO, **keys) == pytest.approx(RATES)
    pasted = fundsim.inspect(file, **keys).toml.partition("[curve.opening]")[2]
    assert opening(**tomllib.loads(pasted) | ZERO) == pytest.approx(RATES)


@pytest.mark.parametrize(
    ("text", "maturities"),
    [
        (UNNAMED["codes"], [0.25, 1, 10]),
        ("date,x,flag,y,z\n2024-12-31,2,7,2.5,3", {"x": 0.25, "D": 1, "z": 10}),
        ("date,3,12,120\n2024-12-31,2,2.5,3", {"3": 0.25, "12": 1, "120": 10}),
        ("term,rate\nshort,2\nmid,2.5\nlong,3", {"short": 0.25, "Mid": 1, "long": 10}),
        ("name,rate\nshort,2\nmid,2.5\nlong,3", {"short": 0.25, "mid": 1, "long": 10}),
        ("term,rate\nbill,2\n1Y,2.5\n10Y,3\n20Y,4", {"bill": 0.25, "1Y": 1, "10Y": 10}),
    ],
)
def test_a_scenario_can_always_say_what_the_maturities_are(saved, text, maturities):
    assert opening(saved(text), maturities=maturities, **ZERO) == pytest.approx(RATES)


@pytest.mark.parametrize(
    ("maturities", "words"),
    [
        ([1, 20], "names its own maturities, 1, 10"),
        ({"1 Yr": 1, "11 Yr": 10}, 'names "11 Yr", which is no single column'),
        ({"1 Yr": 1, "10 Yr": 1}, "two series the same years"),
        ({"1 Yr": "?"}, "must be a number"),
    ],
)
def test_maturities_that_do_not_fit_the_file_are_refused(saved, maturities, words):
    with pytest.raises(InputError, match=words):
        opening(saved("date,1 Yr,10 Yr\n2024-12-31,2,3"), maturities=maturities, **ZERO)


def test_months_are_not_taken_for_years(saved):
    expected = {0.25: 0.02, 5: 0.025, 10: 0.03}
    file = saved("term,rate\n3,2\n60,2.5\n120,3")
    keys = advice(lambda: opening(file, **ZERO), "columns")
    assert opening(file, **ZERO, **keys) == pytest.approx(expected)
    file = saved("date,3,60,120\n2024-12-31,2,2.5,3")
    keys = advice(lambda: opening(file, **ZERO), "maturities", *expected)
    assert opening(file, **ZERO, **keys) == pytest.approx(expected)


def test_a_table_without_titles_is_read_by_its_letters(saved):
    file = saved("0.25,2\n1,2.5\n10,3")
    keys = advice(lambda: opening(file, **ZERO), "columns", "A", "B")
    assert opening(file, **ZERO, **keys) == pytest.approx(RATES)


# Dates


@pytest.mark.parametrize("month", ["2024-12", "2024M12", "Dec 2024", "2024-12-01"])
def test_rows_finds_a_month_however_it_is_spelt(saved, month):
    file = saved(f"Date,Term,Value\n2024-11,1J,9\n{month},1J,2.5\n{month},10J,3")
    found = opening(file, rows={"Date": "2024-12"}, **ZERO)
    assert found == pytest.approx({1: 0.025, 10: 0.03})


def test_early_january_is_asked_about():
    file = CASES / "curve-early-january.csv"
    with pytest.raises(InputError, match="Set date_order"):
        opening(file, date="2024-12-01", **ZERO)
    with pytest.raises(InputError, match="Set date_order"):
        fundsim.inspect(file)
    found = opening(file, date="2024-01-11", date_order="month-first", **ZERO)
    assert found[10] == pytest.approx(0.029)


def test_the_first_business_day_of_each_year_is_asked_about(saved):
    file = saved("Date,1 Yr,9 Yr\n01/04/2021,2,2\n01/03/2022,3,3\n01/02/2024,4,4")
    with pytest.raises(InputError, match="Set date_order"):
        opening(file, date="2024-02-01", **ZERO)


def test_monthly_curves_over_two_years_are_not(saved):
    file = saved("Date,1 Yr,9 Yr\n01/11/2023,2,2\n01/12/2023,3,3\n01/01/2024,4,4")
    assert opening(file, date="2023-12-01", **ZERO)[9] == pytest.approx(0.03)


@pytest.mark.parametrize("asked", [{}, {"date": "2025-01-01"}, {"date": "2025-01-02"}])
def test_the_date_that_is_advised_is_no_holiday(saved, asked):
    file = saved("Date,1 Yr,9 Yr\n2024-12-30,2,2\n2024-12-31,3,3\n2025-01-01,ND,ND")
    with pytest.raises(InputError, match="such as 2024-12-31"):
        opening(file, **ZERO, **asked)


def test_an_error_can_be_left_out_as_the_refusal_advises():
    file = CASES / "error-dated-curve.xlsx"
    keys = advice(lambda: opening(file, date=DAY, **ZERO), "leave_out")
    assert opening(file, date=DAY, **ZERO, **keys) == pytest.approx({1: 0.021, 10: 0.025})


# Continuous coupons


@pytest.mark.parametrize("level", [0.031, 0.0, -0.005])
def test_flat_par_yields_with_continuous_coupons_are_the_zero_rates(level):
    given = dict.fromkeys((0.25, 5, 30), level)
    found = OpeningCurve(rates=given, quotes="par", compounding="continuous").zero_rates
    assert list(found.values()) == pytest.approx([math.expm1(level)] * len(found), abs=1e-12)


def test_sloping_par_yields_with_continuous_coupons_give_back_their_curve():
    def price(years):
        return math.exp(-years * (0.04 - 0.03 * math.exp(-years / 5)))

    par = {m: (1 - price(m)) / quad(price, 0, m)[0] for m in np.arange(1, 361) / 12}
    found = OpeningCurve(rates=par, quotes="par", compounding="continuous").zero_rates
    for years in (1, 10, 30):
        assert found[years] == pytest.approx(price(years) ** (-1 / years) - 1, abs=1e-6)


# Daily curves


def h15():
    """The 30-year rate starts in February 1977, and pauses in June 1978."""
    lines = ["Unit:,Percent:_Per_Year,Percent:_Per_Year,Percent:_Per_Year"]
    lines.append("Time Period,RIFLGFCY01_N.B,RIFLGFCY10_N.B,RIFLGFCY30_N.B")
    for day in business_days("1975-12-01", "1979-01-10"):
        is_quoted = day >= datetime.date(1977, 2, 15) and (day.year, day.month) != (1978, 6)
        rate = 7.0 if day < datetime.date(1978, 6, 15) else 8.0
        rates = "ND,ND,ND" if (day.month, day.day) == (7, 4) else f"{rate},{rate},"
        lines.append(f"{day},{rates}{rate if is_quoted and rates[-1] == ',' else ''}")
    return "\n".join(lines)


def replayed(file, start, **keys):
    curve = {"model": "daily-history", "file": file} | keys
    return plan(FLAGSHIP, {"curve": curve, "run.start": start}, years=1).scenario.curve


def test_a_maturity_that_starts_late_counts_only_when_the_run_needs_it(saved):
    file = saved(h15())
    flat = 2 * math.log(1.035)
    assert zero_rates(replayed(file, "1977-03-01")) == pytest.approx(
        dict.fromkeys((1, 10, 30), flat)
    )
    for start in ("1976-01-01", "1978-01-01"):
        keys = advice(lambda: replayed(file, start), "maturities")  # noqa: B023
        assert zero_rates(replayed(file, start, **keys)) == pytest.approx({1: flat, 10: flat})


def test_blocks_draw_no_change_across_a_pause(saved):
    model = DailyBlocks(file=saved(h15()))
    assert model.reading.totals["largest daily move, basis points"] == 0
    assert "no changes are drawn from" in model.reading.notes[0]
    curve = {"model": "daily-blocks", "file": model.file}
    path = fundsim.run(FLAGSHIP, overrides={"curve": curve}, paths=4, years=1, workers=1).paths
    assert np.ptp(path["interest_rate"].to_numpy()) < 1e-12


def test_chosen_maturities_are_bootstrapped_from_all_par_yields(saved):
    prices = {years: (1.01 + 0.001 * years) ** -years for years in range(1, 31)}
    par = [100 * (1 - prices[m]) / sum(prices[n] for n in range(1, m + 1)) for m in prices]
    rows = [f"2024-12-{day}," + ",".join(map(str, par)) for day in (30, 31)]
    file = saved("\n".join(["date," + ",".join(f"{years}Y" for years in prices), *rows]))
    model = DailyHistory(file=file, maturities=(10, 30), **ZERO | {"quotes": "par"})
    assert zero_rates(model) == pytest.approx({10: math.log(1.02), 30: math.log(1.04)})


def ecb(series, curves=("G_N_A",)):
    lines = ["KEY,FREQ,INSTRUMENT_FM,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,OBS_STATUS"]
    for more, curve in enumerate(curves):
        for name, rate in series.items():
            key = f"YC.B.U2.EUR.4F.{curve}.SV_C_YM.{name}"
            lines.append(f"{key},B,{curve},{name},2024-12-30,{rate + more + 0.5},A")
            lines.append(f"{key},B,{curve},{name},2024-12-31,{rate + more},A")
    return "\n".join(lines)


SPOT = {"SR_3M": 2, "SR_1Y6M": 2.5, "SR_10Y": 3}
OTHERS = {"SRS_10Y_2Y": 0.4, "BETA0": 1, "IF_1Y": 9, "PY_1Y": 4, "PY_10Y": 4}
CONTINUOUS = {0.25: 0.02, 1.5: 0.025, 10: 0.03}


def test_the_ecbs_long_file_with_spreads_is_an_opening_and_a_daily_curve(saved):
    file = saved(ecb(OTHERS | SPOT))
    yearly = {years: math.expm1(rate) for years, rate in CONTINUOUS.items()}
    assert opening(file, date=DAY) == pytest.approx(yearly)
    assert zero_rates(DailyHistory(file=file), 1) == pytest.approx(CONTINUOUS)
    assert zero_rates(DailyHistory(file=file, maturities=(10,))) == pytest.approx({10: 0.035})
    assert zero_rates(DailyHistory(file=file, quotes="par"), 1) == pytest.approx(
        {1: 0.04, 10: 0.04}
    )


def test_two_of_the_ecbs_curves_are_told_apart_as_advised(saved):
    file = saved(ecb(SPOT, ("G_N_A", "G_N_C")))
    keys = advice(lambda: DailyHistory(file=file), "rows")
    assert zero_rates(DailyHistory(file=file, **keys), 1) == pytest.approx(CONTINUOUS)
    assert advice(lambda: opening(file, date=DAY), "rows") == keys


def test_spreads_alone_are_no_curve(saved):
    with pytest.raises(InputError, match="Download the ECB's spot rates"):
        DailyHistory(file=saved(ecb({"SRS_10Y_2Y": 0.4, "SRS_10Y_1Y": 0.5})))


def test_one_of_the_ecbs_rates_is_a_flat_curve_or_a_history(saved):
    file = saved(ecb({"SR_10Y": 3}))
    assert zero_rates(DailyHistory(file=file), 1) == pytest.approx({10: 0.03})
    assert fundsim.inspect(file).kind.endswith("history")


@pytest.mark.parametrize(
    ("title", "keys"),
    [("30", {}), ("30", {"maturities": (30,)}), ("real yield", {"maturities": (30,)})],
)
def test_one_column_of_daily_yields_is_a_flat_curve(saved, title, keys):
    file = saved(f"date,{title}\n2022-09-22,-0.25\n2022-09-23,0.5")
    model = DailyHistory(file=file, **ZERO | {"compounding": "continuous"}, **keys)
    assert zero_rates(model, 1) == pytest.approx({30: 0.005})


def test_the_advice_on_a_gap_keeps_the_scenarios_own_names(saved):
    days = business_days("2023-12-01", "2025-01-10")
    file = saved("\n".join(["date,a,b", *(f"{d},2,{'' if d.month == 5 else 3}" for d in days)]))
    keys = advice(lambda: replayed(file, "2024-01-01", maturities=[1, 9], **ZERO), "maturities")
    model = replayed(file, "2024-01-01", **ZERO, **keys)
    assert zero_rates(model) == pytest.approx({1: math.log(1.02)})


# Scenario sets of levels


def market(file, table="market", **keys):
    overrides = {table: {"model": "scenario-set", "file": file, "period": "year"} | keys}
    return getattr(
        plan(CASES / "scenario-set-of-levels.toml", overrides | {"run.years": 2}).scenario, table
    )


LEVELS = {
    "from time 0": "scenario,0,1,2\n1,100,110,99\n2,100,90,108",
    "with no header": "1.0,1.1,0.99\n1.0,0.9,1.08",
    "from the year before": "scenario,2024,2025,2026\n1,100,110,99\n2,100,90,108",
    "from levels of their own": "scenario,0,1,2\n1,50,55,49.5\n2,100,90,108",
    "long": "scenario,time,index\n1,0,1\n1,1,1.1\n1,2,0.99\n2,0,1\n2,1,0.9\n2,2,1.08",
}
CHANGES = np.array([[0.1, -0.1], [-0.1, 0.2]])


@pytest.mark.parametrize("layout", LEVELS)
def test_levels_give_their_changes(saved, layout):
    model = market(saved(LEVELS[layout]), holds="prices")
    assert model.changes(range(2)) == pytest.approx(CHANGES)


def test_a_price_index_gives_inflation(saved):
    file = saved("scenario,0,1,2\n1,100,102,104.04\n2,100,101,103.02")
    overrides = {"market": {"model": "constant"}, "run.years": 2}
    overrides["inflation"] = {
        "model": "scenario-set",
        "file": file,
        "period": "year",
        "holds": "prices",
        "unit": "fraction",
    }
    model = plan(CASES / "scenario-set-of-levels.toml", overrides).scenario.inflation
    assert model.changes(range(2)) == pytest.approx(np.array([[0.02, 0.01], [0.02, 0.02]]))


@pytest.mark.parametrize("unit", ["fraction", "percent"])
def test_levels_are_not_taken_for_returns(saved, unit):
    file = saved(LEVELS["with no header"])
    keys = advice(lambda: market(file, holds="returns", unit=unit), "holds")
    assert market(file, unit=unit, **keys).changes(range(2)) == pytest.approx(CHANGES)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenario,1,2,3\n1,1.1,1.2,1.3\n2,0.9,1,1.1", "Add the opening's prices"),
        ("scenario,0,1,2\n1,0,0.1,0.2\n2,0,-0.1,0.1", "not above zero"),
        ("scenario,time,x\n1,0,\n1,1,1.1\n1,2,1.2", "price that is missing"),
        ("scenario,0,1\n1,1,1.1\n2,1,0.9", "Run for at most 1"),
    ],
)
def test_levels_without_an_opening_or_an_end_are_refused(saved, text, words):
    with pytest.raises(InputError, match=words):
        market(saved(text), holds="prices")


def test_a_set_of_curves_takes_its_maturities_by_title(saved):
    file = saved("scenario,time,equity,long,short\n1,0,0,3,2\n1,1,7,3,2\n1,2,7,3,2")
    overrides = {"market": {"model": "constant"}}
    curve = {"model": "scenario-set", "file": file, "period": "year", "unit": "percent"}
    overrides["curve"] = curve | {"maturities": {"short": 1, "long": 10}}
    result = fundsim.run(CASES / "scenario-set-of-levels.toml", overrides=overrides, workers=1)
    assert result.paths["interest_rate"][0] == pytest.approx(0.03)


@pytest.mark.parametrize("label", ["Total", "Mean", "Std dev"])
def test_a_row_that_sums_up_a_set_is_no_scenario(saved, label):
    file = saved(f"scenario,1,2\n1,0.1,-0.1\n2,-0.1,0.2\n{label},0.0,0.05")
    keys = advice(lambda: market(file, holds="returns"), "cells")
    model = market(file, holds="returns", **keys)
    assert model.stored.shape[0] == 2
    assert model.changes(range(2)) == pytest.approx(CHANGES)


def test_the_scenarios_numbers_are_not_taken_for_returns(saved):
    file = saved("Szenario,1,2\n1,10,-10\n2,-10,20")
    in_percent = {"holds": "returns", "unit": "percent"}
    keys = advice(lambda: market(file, **in_percent), "columns")
    assert market(file, **in_percent, **keys).changes(range(2)) == pytest.approx(CHANGES)
