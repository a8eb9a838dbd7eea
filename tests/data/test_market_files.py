"""Histories, curves, cash flows and scenario sets drive a fund as their numbers say."""

import datetime

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim import InputError
from fundsim.data import matrices
from fundsim.data.age_tables import find_age_table
from fundsim.data.curve_quotes import find_maturity_table, quotes_down
from fundsim.data.payment_tables import find_cash_flows
from fundsim.data.source import Source
from fundsim.markets.history_columns import Column
from fundsim.markets.opening_curve import OpeningCurve
from fundsim.simulation.run import execute
from tests.data.test_readers import workbook
from tests.helpers import ALL_CASH, NO_BONUS, PAPER, on_returns, plan, run, same_numbers

JANUARY = 12 * 2000


def monthly(file, values, first=JANUARY - 1):
    rows = (f"{m // 12}-{m % 12 + 1:02},{value}" for m, value in enumerate(values, first))
    file.write_text("\n".join(["month,value", *rows]))
    return str(file)


@pytest.fixture
def holding(tmp_path):
    """A surplus of 50 in the portfolio, with no tax and no bonus."""
    return on_returns(tmp_path, []) | NO_BONUS | {"tax.rate": 0.0}


def test_prices_give_what_they_grew_by(tmp_path, holding):
    prices = monthly(tmp_path / "p.csv", np.linspace(80, 120, 13))
    holding["market"] = {"model": "history", "file": prices, "holds": "prices"}
    assert run(PAPER, holding, years=1).outcomes["surplus"][0] == pytest.approx(75)


def test_files_are_joined_by_month(tmp_path, holding):
    holding["market"] = {
        "model": "history",
        "cash": {"file": monthly(tmp_path / "c.csv", ["6%"] * 20, JANUARY - 5), "holds": "yields"},
        "parts": {
            "a": {
                "file": monthly(tmp_path / "a.csv", ["2%"] * 13),
                "holds": "returns",
                "weight": 0.6,
            },
            "b": {"file": monthly(tmp_path / "b.csv", ["1%"] * 30, JANUARY), "weight": 0.4},
        },
    }
    excess = 0.6 * (0.02 - 0.005) + 0.4 * 0.01
    assert run(PAPER, holding, years=1).outcomes["surplus"][0] == pytest.approx(
        50 * (1 + excess) ** 12
    )


def test_a_par_bond_earns_its_coupon_and_its_change_in_price(tmp_path):
    monthly(tmp_path / "y.csv", [4, 5])
    bond = Column(file=tmp_path / "y.csv", holds="yields", maturity=10 + 1 / 12)
    price = sum(0.04 / 1.05**year for year in range(1, 11)) + 1.05**-10
    assert bond.gain(JANUARY) == pytest.approx(0.04 / 12 + price - 1)


def test_days_are_brought_to_month_ends(tmp_path):
    days = [datetime.date(1999, 12, 1) + datetime.timedelta(n) for n in range(62)]
    rows = [f"{day},{'.' if day == days[-1] else 100 + n}" for n, day in enumerate(days)]
    (tmp_path / "d.csv").write_text("\n".join(["day,price", *rows]))
    assert Column(file=tmp_path / "d.csv", holds="prices").gain(JANUARY) == 160 / 130 - 1
    (tmp_path / "d.csv").write_text("\n".join(["day,price", *rows[:35], *rows[50:]]))
    with pytest.raises(InputError, match="2000-01 has no figure for over 10 days"):
        Column(file=tmp_path / "d.csv", holds="prices").gain(JANUARY)


def test_prices_are_not_taken_for_returns(tmp_path, holding):
    holding["market"]["file"] = monthly(tmp_path / "p.csv", np.linspace(1, 2, 40))
    with pytest.raises(InputError, match="looks like prices or yields"):
        plan(PAPER, holding, years=1)


def test_observed_inflation_deflates_the_pension(tmp_path):
    index = {"model": "history", "file": monthly(tmp_path / "i.csv", np.linspace(100, 125, 13))}
    result = run(PAPER, NO_BONUS | {"inflation": index, "run.start": "2000-01-01"}, years=1)
    assert result.metrics["real_pension_median"].value == pytest.approx(0.8)
    assert any(name.endswith("i.csv") for name in result.inputs)


@pytest.mark.parametrize(
    ("compounding", "yearly"),
    [("yearly", 0.04), ("half-yearly", 0.0404), ("continuous", np.expm1(0.04))],
)
def test_compounding_is_as_stated(compounding, yearly):
    curve = OpeningCurve(rates={10: 0.04}, quotes="zero", compounding=compounding)
    assert curve.zero_rates[10] == pytest.approx(yearly)


def test_bootstrapped_rates_price_their_bonds_at_par():
    par = {0.25: 0.05, 1: 0.045, 5: 0.035, 30: 0.04}
    zero = OpeningCurve(rates=par, quotes="par", compounding="half-yearly").zero_rates
    for years in (1, 5, 30):
        prices = [(1 + zero[n / 2]) ** (-n / 2) for n in range(1, 2 * years + 1)]
        assert par[years] / 2 * sum(prices) + prices[-1] == pytest.approx(1)


@pytest.mark.parametrize(
    "keys", [{"extrapolation": "fixed"}, {"extrapolation": "smith-wilson", "alpha": 0.2}]
)
def test_forward_rates_reach_the_ultimate_one(keys):
    quoted = {"rates": {1: 0.01, 20: 0.02, 30: 0.2}, "quotes": "zero", "compounding": "yearly"}
    zero = OpeningCurve(**quoted, beyond=20, ultimate_rate=0.033, **keys).zero_rates
    assert zero[20] == pytest.approx(0.02)
    assert (1 + zero[101]) ** 101 / (1 + zero[100]) ** 100 == pytest.approx(1.033)


def test_cash_flows_on_a_curve_from_a_file(tmp_path):
    (tmp_path / "flows.csv").write_text("Year;Payment\n2020;1.000,00\n2021;2.000,00\n2022;500,00\n")
    (tmp_path / "curve.csv").write_text("Maturity,Rate (%)\n1,1\n2,2\n3,3\n")
    opening = {"file": str(tmp_path / "curve.csv"), "quotes": "zero"}
    keys = {
        "liabilities": {"model": "cash-flows", "file": str(tmp_path / "flows.csv")},
        "curve": {"model": "hull-white", "opening": opening},
        "payments": {"every": "year", "timing": "arrears"},
        "tax.rate": 0.0,
    }
    with pytest.raises(InputError, match="compounding is missing"):
        plan(PAPER, keys, years=1)
    opening["compounding"] = "yearly"
    reserve = fundsim.replay(PAPER, overrides=keys, years=1).step().after.reserve
    assert reserve == pytest.approx(1000 / 1.01 + 2000 / 1.02**2 + 500 / 1.03**3)


RETURNS = np.random.default_rng(1).normal(0.005, 0.03, (30, 24)).round(6)
LONG = pl.DataFrame(
    [(s + 1, t + 1, RETURNS[s, t], 0.002) for s, t in np.ndindex(RETURNS.shape)],
    ["Scenario", "Month", "equity", "prices"],
    orient="row",
)


def a_set(file, **keys):
    return {
        "model": "scenario-set",
        "file": str(file),
        "period": "month",
        "unit": "fraction",
    } | keys


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("layout", ["wide", "long", "shuffled", "danish", "parquet"])
def test_each_path_is_its_own_scenario(tmp_path, holding, monkeypatch, layout, is_large):
    if is_large:
        monkeypatch.setattr(matrices, "_SMALL", 4000)
        monkeypatch.setattr(matrices, "_PIECE", 1000)
    file = tmp_path / "set"
    {
        "wide": lambda: np.savetxt(file, RETURNS, "%.6f", ","),
        "long": lambda: LONG.write_csv(file),
        "shuffled": lambda: LONG.sample(fraction=1, shuffle=True, seed=1).write_csv(file),
        "danish": lambda: LONG.write_csv(file, separator=";", decimal_comma=True),
        "parquet": lambda: LONG.write_parquet(file),
    }[layout]()
    holding["market"] = a_set(
        file, holds="returns", column="none" if layout == "wide" else "equity"
    )
    chosen = plan(PAPER, holding, years=2)
    result = execute(chosen, workers=1)
    assert result.outcomes["surplus"].to_numpy() == pytest.approx(50 * np.prod(1 + RETURNS, axis=1))
    assert same_numbers(result, execute(chosen, workers=1, block_size=7))


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (LONG[:-1], {}, "scenario 30 at time 24 is missing"),
        (pl.concat([LONG, LONG[:1]]), {}, "scenario 1 at time 1 is given twice"),
        (LONG.filter(pl.col("Month") != 7), {}, "none left out"),
        (LONG.with_columns(pl.col("equity") * 100), {}, "Check unit"),
        (LONG, {"run.years": 3}, "at most 2"),
        (LONG, {"risk_manager.every": "week"}, "one return a month"),
        (LONG, {"risk_manager.estimate": {"model": "rolling-window"}}, "no past"),
    ],
)
def test_a_set_that_does_not_fit_is_refused(tmp_path, holding, table, keys, message):
    table.write_csv(tmp_path / "set.csv")
    market = a_set(tmp_path / "set.csv", holds="returns", column="equity")
    with pytest.raises(InputError, match=message):
        plan(PAPER, holding | {"market": market, "run.years": 2} | keys)


@pytest.mark.slow
def test_dnbs_workbook_gives_returns_inflation_and_curves(tmp_path, holding):
    dice, maturities = np.random.default_rng(2), np.arange(1, 101)[:, None]
    states = dice.normal(0, 0.01, (3, 5, 4))
    phi, psi = -0.02 * maturities * np.linspace(1, 1.3, 4), -maturities * [0.5, 0.3, 0.1]
    sheets = {f"{n + 1}_Toestandsvariabele_{n + 1}": states[n] for n in range(3)} | {
        "4_Aandelenrendement": RETURNS[:5, :3],
        "6_Prijsinflatie_NL": np.full((5, 3), 0.02),
        "7_Renteparameter_phi_N": phi,
        "8_Renteparameter_Psi_N": psi,
    }
    file = tmp_path / "dnb.xlsx"
    file.write_bytes(workbook({name: rows.tolist() for name, rows in sheets.items()}))
    keys = (
        holding
        | ALL_CASH
        | {
            "market": a_set(file, period="year", holds="returns", sheet="Aandelenrendement"),
            "inflation": a_set(file, period="year", sheet="NL"),
            "curve": a_set(file, period="year"),
        }
    )
    last = run(PAPER, keys, years=3, export_paths=5, workers=2).paths.filter(year=3)
    expected = np.expm1(-(phi[9, 3] + psi[9] @ states[:, :, 3]) / 10)
    assert last["interest_rate"].to_numpy() == pytest.approx(expected)
    assert last["real_pension"].to_numpy() == pytest.approx(1.02**-3)


def wide(tmp_path, header, rows=RETURNS[:, :3], ids=False):
    lines = [",".join(map(str, [*[n] * ids, *row])) for n, row in enumerate(rows, 1)]
    (tmp_path / "wide.csv").write_text("\n".join([header, *lines]))
    return {"market": a_set(tmp_path / "wide.csv", holds="returns", period="year")} | ALL_CASH


@pytest.mark.parametrize(
    ("header", "ids"), [("2000,2001,2002", False), (",1,2,3", True), ("", True), ("a,b,c", False)]
)
def test_the_labels_of_a_wide_set_are_not_read_as_returns(tmp_path, holding, header, ids):
    keys = holding | wide(tmp_path, header, ids=ids)
    stored = plan(PAPER, keys, years=3).scenario.market.stored
    assert np.array_equal(stored.block(range(30))[:, 0].T, RETURNS[:, :3])


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("scenario,1,2,5", "none left out"),
        ("scenario,2031,2032,2033", "from 2031, but the run starts on 2000"),
        (",0,1,2", "time 0 is the opening, yet it differs"),
    ],
)
def test_a_wide_set_with_doubtful_times_is_refused(tmp_path, holding, header, message):
    with pytest.raises(InputError, match=message):
        plan(PAPER, holding | wide(tmp_path, header, ids=True), years=2)


def test_a_yearly_sets_volatility_is_that_of_its_years(tmp_path, holding):
    found = fundsim.market_report(
        PAPER, overrides=holding | wide(tmp_path, "", RETURNS), years=24, workers=1
    )
    equity = found.tables["returns"].row(0, named=True)
    assert equity["return"] == pytest.approx(RETURNS.mean())
    assert equity["volatility"] == pytest.approx(RETURNS.std(axis=1, ddof=1).mean())


@pytest.mark.parametrize(
    ("find", "text"),
    [
        (lambda source: find_cash_flows(source, None), "year,paid\n2020,5\n2021,5\n2022-2026,20"),
        (lambda source: find_cash_flows(source, None), "year,paid\n1,5\n2,5\nThereafter,20"),
        (
            lambda source: quotes_down(find_maturity_table(source)),
            "maturity,rate\n1,2.1\n10,2.5\n30+,3.0",
        ),
        (lambda source: find_age_table(source).column(None), "age,men\n98,40\n99,30\n100-104,50"),
    ],
)
def test_no_row_of_figures_is_passed_over_but_a_total(tmp_path, find, text):
    (file := tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match="line 4 has figures"):
        find(Source(file))
    file.write_text(text.rpartition("\n")[0] + "\nTotal,10\nSource: made up")
    assert find(Source(file))


def test_a_shock_finds_shares_by_name_and_bonds_by_their_yields(tmp_path, holding):
    yields = {"file": monthly(tmp_path / "y.csv", ["4%"] * 13), "holds": "yields"}
    shares = {"file": monthly(tmp_path / "s.csv", ["1%"] * 13), "weight": 0.6}
    parts = {"equity": shares, "treasuries": yields | {"maturity": 5, "weight": 0.4}}
    holding["market"] = {"model": "history", "cash": yields, "parts": parts}
    price = sum(0.04 / 1.05**year for year in range(1, 6)) + 1.05**-5
    found = fundsim.stress(PAPER, "equities=-10%,rates=1%", overrides=holding, years=1)
    change = found.tables["shocks"]["change_in_surplus"][1]
    assert change == pytest.approx(50 * (0.6 * 0.9 + 0.4 * price - 1))

    parts["shares"] = parts.pop("equity")
    with pytest.raises(InputError, match='needs an asset named "equity"'):
        fundsim.stress(PAPER, "equities=-10%", overrides=holding, years=1)
