"""Business days, daily histories of curves, blocks drawn from them, and rates with crises."""

import datetime
import itertools

import numpy as np
import pytest
from scipy import stats

from fundsim import InputError
from fundsim.core.business_days import with_business_days
from fundsim.core.ticks import MONTH, YEAR, parse_lag
from fundsim.simulation.opening_markets import open_economy
from tests.helpers import FLAGSHIP, PAPER, ROOT, events, plan, run, within_noise

FILE = ROOT / "scenarios/published/gilt-yields-2022.csv"
QUOTED = {"unit": "percent", "quotes": "zero", "compounding": "continuous"}
DAILY = {"run.step": "business day"}


def daily_rates(curve, paths, days, keys=None):
    """The 30-year rate by day and path, and the value of 1 in cash."""
    chosen = plan(FLAGSHIP, DAILY | {"curve": curve} | (keys or {}), years=2)
    economy = open_economy(
        chosen.scenario, None, range(paths), step=chosen.step, dates=chosen.dates
    )
    list(economy.past())
    rates, cash = [economy.curve.continuous_rate(30)], 1.0
    for tick in chosen.dates.business_ticks[:days]:
        (step,) = economy.advance(tick - economy.tick)
        cash = cash * (1 + step.cash)
        rates.append(economy.curve.continuous_rate(30))
    return np.array(rates), cash, economy


@pytest.mark.parametrize("month", [1, 2, 7, 12])
def test_every_business_day_has_its_own_tick_and_every_month_ends_on_one(month):
    start = datetime.date(2019, month, 1)
    dates = with_business_days(start, 8)
    days = [dates.date_of(tick) for tick in dates.business_ticks]
    assert len(set(days)) == np.busday_count(start, days[-1]) + 1
    assert list(map(dates.tick_of, days)) == list(dates.business_ticks)
    assert set(range(MONTH, 8 * YEAR + 1, MONTH)) <= set(dates.business_ticks)
    every = [dates.date_of(tick) for tick in range(8 * YEAR)]
    assert every == sorted(every)
    for tick, day in itertools.islice(zip(dates.business_ticks, days, strict=True), 400):
        due = dates.date_of(dates.after(tick, parse_lag("7 business days")))
        assert due == np.busday_offset(day, 7)


def test_a_lag_in_business_days_puts_the_whole_fund_on_them():
    keys = {"risk_manager": {"every": "week", "lag": "2 business days"}, "board.on": "4 July"}
    path = events(PAPER, keys, years=1)
    assert {event.date.weekday() for event in path[2:]} == {0, 1, 2, 3, 4}
    assert sum(event.action == "market" for event in path) == 262
    assert [str(event.date) for event in path if event.action == "bonus"] == ["2020-07-06"]
    for trade in (event for event in path if event.action == "trade"):
        assert np.busday_count(path[trade.caused_by - 1].date, trade.date) == 2


def test_a_year_of_business_days_earns_a_years_interest():
    keys = {"market": {"model": "constant"}, "curve": {"model": "flat", "rate": 0.03}}
    keys["risk_manager.risk"] = {"rule": "constant-mix", "share": 0.5}
    daily, monthly = (run(PAPER, keys | step, years=2).outcomes for step in (DAILY, {}))
    assert daily["reserve"][0] == pytest.approx(monthly["reserve"][0], rel=1e-3)


def test_a_whole_curve_is_replayed_whichever_way_its_file_runs(tmp_path):
    header, *rows = FILE.read_text(encoding="utf-8").splitlines()
    rows.insert(34, "2022-09-19,,,,")
    (tmp_path / "newest-first.csv").write_text("\n".join([header, *rows[::-1]]), encoding="utf-8")
    curve = QUOTED | {"model": "daily-history", "file": str(tmp_path / "newest-first.csv")}
    curve["after_last_row"] = "stand-still"
    *_, economy = daily_rates(curve, 1, 18, {"run.start": "2022-09-01"})  # to 27 September
    found = [economy.curve.continuous_rate(years)[0] for years in (1, 2, 7.5, 30, 50)]
    assert found == pytest.approx(
        [0.045326, 0.045326, (0.045188 + 0.044341) / 2, 0.048504, 0.048504]
    )


@pytest.mark.parametrize(
    ("edit", "keys", "words"),
    [
        (lambda rows: rows, {}, 'runs from 2022-08-01 to 2022-10-31.*"stand-still"'),
        (lambda rows: rows, {"run.start": "2022-07-01"}, "run.start is 2022-07-01, but"),
        (lambda rows: rows, {"curve.maturities": [20]}, "no 20-year rate"),
        (lambda rows: rows[:10] + rows[30:], {}, "no row between 2022-08-12 and 2022-09-13"),
        (lambda rows: [*rows, rows[3]], {}, "2022-08-04"),
        (lambda rows: [*rows, "2022-11-01,3.3,,3.6,3.5"], {}, "the 5-year rate is"),
        (lambda rows: [*rows, "2022-11-01,3.3,3.5,3.6,13.5"], {}, "moves by 10.0 points"),
        (lambda rows: [*rows, "2022-11-05,3.3,3.5,3.6,3.5"], {}, "which is a Saturday"),
    ],
)
def test_a_doubtful_history_is_refused(tmp_path, edit, keys, words):
    header, *rows = FILE.read_text(encoding="utf-8").splitlines()
    (tmp_path / "rates.csv").write_text("\n".join([header, *edit(rows)]), encoding="utf-8")
    curve = QUOTED | {"model": "daily-history", "file": str(tmp_path / "rates.csv")}
    with pytest.raises(InputError, match=words):
        plan(FLAGSHIP, {"curve": curve, "run.start": "2022-08-01"} | keys, years=1)


def test_blocks_keep_the_historys_runs_of_days_and_have_no_drift():
    curve = QUOTED | {"model": "daily-blocks", "file": str(FILE), "mean_reversion": 0}
    rates, *_ = daily_rates(curve, 2000, 20)
    observed = np.diff(np.loadtxt(FILE, delimiter=",", skiprows=1, usecols=4)) / 100
    assert np.max(rates[4:] - rates[:-4]) == pytest.approx(0.01308 - 4 * observed.mean(), abs=1e-5)
    assert within_noise(rates[-1] - rates[0], 0)
    assert np.array_equal(daily_rates(curve, 3, 20)[0], rates[:, :3])


CRISES = {"model": "calm-and-crisis", "rates": {1: 0.02}, "mean_reversion": 0.01}


def test_crises_give_heavy_tails_and_rises_that_a_gaussian_curve_never_has():
    stormy, calm = (
        daily_rates(CRISES | {"crisis_multiple": multiple}, 4000, 261)[0] for multiple in (6, 1)
    )
    assert np.max(calm[4:] - calm[:-4]) < 0.006
    assert np.max(stormy[4:] - stormy[:-4]) > 0.013
    share = 0.1 / 13.1  # of all days, those in a crisis
    kurtosis = 3 * (1 - share + share * 6**4) / (1 - share + share * 6**2) ** 2
    standardised = np.diff(stormy, axis=0) / np.diff(calm, axis=0).std(axis=1, keepdims=True)
    assert stats.kurtosis(standardised[40:], axis=None, fisher=False) == pytest.approx(
        kurtosis, rel=0.25
    )


def test_with_crises_and_no_premium_a_bond_earns_what_cash_does():
    _, cash, economy = daily_rates(CRISES | {"crises_a_year": 2}, 20_000, 261)
    assert within_noise(economy.curve.prices(np.array([19.0]))[0] / cash, 1.02**-20)
