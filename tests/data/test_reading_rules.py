"""The four rules of every reader: account for all, let statements win, check, and give a way in."""

import datetime
import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim import InputError
from tests.helpers import ALL_CASH, FLAGSHIP, NO_BONUS, PAPER, plan, run

MODELS = {
    "mortality": "table",
    "liabilities": "cash-flows",
    "inflation": "history",
    "market": "history",
}
SPOT = {"quotes": "zero", "compounding": "yearly"}
STILL = ALL_CASH | NO_BONUS | {"curve": {"model": "flat", "rate": 0.0}, "tax.rate": 0.0}


@pytest.fixture
def read(tmp_path):
    """The plan of the flagship with one of its tables taken from this text."""

    def planned(table, text, more=None, **keys):
        (file := tmp_path / "data.csv").write_text(text, "utf-8")
        keys |= {"file": str(file)} | (SPOT if table == "curve.opening" else {})
        keys = ({"model": MODELS[table]} if table in MODELS else {}) | keys
        stated = {"risk_manager.estimate": {"model": "stated", "volatility": 0.1}}
        return plan(FLAGSHIP, stated | {table: keys} | (more or {}), years=1)

    return planned


def totals(chosen):
    return chosen.readings[0]["totals"]


def rates_by_age(title="qx", scale=1.0, last=110, level=1.0):
    rows = (f"{age},{scale * min(level * 5e-5 * 1.09**age, 0.9):.8f}" for age in range(last + 1))
    return "\n".join([f"age,{title}", *rows])


def by_month(title, figures):
    rows = (f"{(m + 11) // 12 + 2024}-{(m + 11) % 12 + 1:02},{x}" for m, x in enumerate(figures))
    return "\n".join([f"month,{title}", *rows])


# 1. Account for everything


@pytest.mark.parametrize(
    ("table", "text", "name"),
    [
        ("members", "age,sex,count\n64,F,10\n64,?,5", "unknown sex"),
        ("members", "age,count,pension\n19,5,100\n20,10,100", "below the entry age"),
        ("members", "age,count\n119,10\n120,5", "above the maximum age"),
        ("members", "age,count,widows\n64,10,5", "widows"),
        ("members", "age,count\n64,10\nUnknown,5", "Unknown"),
        ("members", "id,age,pension\n" + "1,64,100\n" * 10 + "2,,100", "no age"),
        (
            "members",
            "id,age,pension,status\n" + "1,64,100,retired\n" * 10 + "2,64,1,dead",
            "the dead",
        ),
        ("liabilities", "year,paid\n1,5\n2,5\nThereafter,20", "Thereafter"),
        (
            "liabilities",
            "date,paid\n2024-06-30,7\n2025-06-30,5\n2026-06-30,5",
            "before the opening",
        ),
    ],
)
def test_figures_are_left_out_only_if_the_scenario_asks(read, table, text, name):
    with pytest.raises(InputError, match=re.escape(f'set leave_out = ["{name}"]')):
        read(table, text)
    chosen = read(table, text, leave_out=[name])
    assert next(iter(totals(chosen).values())) == 10
    assert chosen.readings[0]["left_out"]


def test_a_nations_children_are_only_listed(read):
    chosen = read("members", "age,count\n" + "".join(f"{age},100\n" for age in range(90)))
    assert totals(chosen) == {"members": 7000}
    assert chosen.readings[0]["left_out"] == ["2,000 people below the entry age of 20."]


def test_totals_reach_the_result_its_report_and_the_terminal(cli):
    Path("m.csv").write_text("age,sex,count,pension,note\n64,F,100,1000,a\n64,M,50,2000,b\n")
    shown = cli(
        "run", FLAGSHIP, "--set", "members.file=m.csv", "--paths", 3, "--years", 1, "--out", "r"
    )
    (reading,) = fundsim.load("r").readings
    assert reading["totals"] == {"members": 150, "women": 100, "men": 50, "yearly pensions": 2e5}
    assert '"note"' in reading["left_out"][0]
    for page in (" ".join(shown.out.split()), Path("r/report.html").read_text("utf-8")):
        assert "yearly pensions: 200,000" in page


@pytest.mark.parametrize(
    "text",
    [
        "age,count,pension\n64,10,1200",
        "age,count,total pension\n64,10,12000",
        "age,count,monthly pension\n64,10,100",
        "age,count,pension (thousands)\n64,10,1.2",
        "age,women,men,total,pension women,pension men\n64,4,6,10,1500,1000",
        ",Women,,Men\nAge,Count,Pension,Count,Pension\n64,4,1500,6,1000",
        "age,sex,count,pension\n64,K,4,1500\n64,M,6,1000\n64,I alt,10,1200",
        "year of birth,count,pension\n1961,10,1200\nTotal,10,1200",
    ],
)
def test_the_same_members_in_other_layouts(read, text):
    found = totals(read("members", text))
    assert (found["members"], found["yearly pensions"]) == pytest.approx((10, 12_000))


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("members", "age,count\n64,100\n65,100\nTotal,300"),
        ("members", "age,women,men,total\n64,100,100,300"),
        ("members", "age,sex,count\n64,F,100\n64,M,100\n64,Total,300"),
        ("liabilities", "year,paid\n1,100\n2,100\nTotal,300"),
    ],
)
def test_a_total_that_its_parts_do_not_add_up_to_is_refused(read, table, text):
    with pytest.raises(InputError, match=r"not the sum|add up to 200"):
        read(table, text)


# 2. What is stated wins


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Term (days),Rate (%)\n365,2\n3650,3", {}),
        ("Maturity in months,Rate in basis points\n12,200\n120,300", {}),
        ("months,rate\n12,2%\n120,3%", {}),
        ("tenor,rate\n12M,2\n10Y,3", {}),
        ("term,rate\n365,200\n3650,300", {"columns": {"days": "term"}, "unit": "basis-points"}),
        (
            "date,tenor,rate\n2024-12-30,1,9\n2024-12-31,1,2\n2024-12-31,10,3",
            {"date": "2024-12-31"},
        ),
        ("x,1,2\nx,10,3", {"columns": {"years": "B", "rate": 3}}),
    ],
)
def test_the_same_curve_in_other_units(read, text, keys):
    rates = read("curve.opening", text, **keys).scenario.curve.opening.zero_rates
    assert rates == pytest.approx({1: 0.02, 10: 0.03})


def test_the_scenario_beats_a_title_with_a_note(read):
    chosen = read("curve.opening", "maturity,rate (%)\n1,0.02\n10,0.03", unit="fraction")
    assert chosen.scenario.curve.opening.zero_rates[10] == pytest.approx(0.03)
    assert 'says "percent", but the scenario\'s "fraction" is used' in chosen.notes[0]
    chosen = read("mortality", rates_by_age("qx"), measure="central-rate")
    assert 'says "probability", but the scenario\'s "central-rate" is used' in chosen.notes[0]


@pytest.mark.parametrize(
    ("title", "scale"), [("qx (%)", 100), ("qx per 1000", 1e3), ("qx per 100 000", 1e5)]
)
def test_a_title_gives_the_unit_of_death_rates(read, title, scale):
    expected = totals(read("mortality", rates_by_age()))
    assert totals(read("mortality", rates_by_age(title, scale))) == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize(
    ("table", "text", "both"),
    [
        ("curve.opening", "maturity,rate (%) in bp\n1,2", '"percent" and "basis-points"'),
        (
            "mortality",
            "Period table by year of birth\nage,1950,1951\n20,0.1,0.1",
            "period and cohort",
        ),
        ("members", "age,count,pension,benefit\n64,1,2,3", '"pension" and "benefit"'),
    ],
)
def test_a_file_that_contradicts_itself_is_refused_with_both_readings(read, table, text, both):
    with pytest.raises(InputError, match=both):
        read(table, text)


# 3. Check as an actuary would


@pytest.mark.parametrize(
    ("table", "text", "keys", "words"),
    [
        ("mortality", rates_by_age(level=0.01), {}, "life expectancy of 5"),
        ("mortality", rates_by_age(last=85), {}, "ends at age 85"),
        ("curve.opening", "maturity,rate (%)\n1,30\n10,30", {}, "30.00%"),
        ("curve.opening", "maturity,rate (%)\n30,2\n360,3", {}, "longest maturity is 360"),
        (
            "inflation",
            by_month("cpi", [2.5] * 13),
            {"holds": "returns", "unit": "percent"},
            r"\+34.5%",
        ),
        ("inflation", by_month("v", np.linspace(4, 1, 13)), {}, "prices change by -75"),
        ("market", by_month("r", [0.9, -0.7] * 7), {"unit": "fraction"}, "volatility of 277"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_the_absurd_is_refused_unless_the_scenario_insists(read, table, text, keys, words):
    with pytest.raises(InputError, match=f"{words}.*set insist = true"):
        read(table, text, **keys)
    assert any("insists" in note for note in read(table, text, insist=True, **keys).notes)


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("mortality", rates_by_age(level=0.25), "life expectancy of"),
        ("curve.opening", "maturity,rate (%)\n1,0.02\n10,0.03", "0.03%, which is unusual"),
        ("market", by_month("r (%)", [0.03, -0.01] * 7), "volatility of 0.07%"),
    ],
    ids=["mortality", "curve", "returns"],
)
def test_the_unusual_gets_a_note(read, table, text, words):
    assert words in read(table, text).notes[0]


# 4. There is always a way in


def test_a_refusal_fills_in_the_keys_and_they_work(read):
    text = "Our fund\n\nRegion,Yrs,Heads,EUR\nNorth,64,10,100\nSouth,64,5,100\nAll,64,15,100"
    with pytest.raises(InputError, match=r'cells = "A3:D6", columns = \{ age = "\?".*B "Yrs"'):
        read("members", text)
    columns = {"age": "Yrs", "count": "C", "pension": 4}
    with pytest.raises(InputError, match=r'Set rows = \{ Region = "North" \}'):
        read("members", text, columns=columns)
    for rows, heads in (("South", 5), (["North", "South"], 15)):
        assert (
            totals(read("members", text, columns=columns, rows={"Region": rows}))["members"]
            == heads
        )


def test_the_same_keys_serve_a_history_and_a_scenario_set(read):
    months = [f"2025-{month:02}" for month in range(1, 13)]
    text = "land,when,v\n" + "".join(
        f"{c},{m},{v}\n" for c, v in (("DK", 1), ("SE", 2)) for m in months
    )
    keys = {"columns": {"date": "B", "value": "v"}, "rows": {"land": "SE"}, "unit": "percent"}
    assert totals(read("market", text, **keys))["mean return, per cent a year"] == pytest.approx(24)

    text = "model,n,j,a,b\n" + "".join(
        f"{m},{n},{j},9,{m}\n" for m in (1, 2) for n in (1, 2) for j in range(1, 13)
    )
    keys = {"columns": {"scenario": "n", "time": "C", "value": 5}, "rows": {"model": 2}}
    chosen = read(
        "market",
        text,
        model="scenario-set",
        period="month",
        holds="returns",
        unit="percent",
        **keys,
    )
    assert totals(chosen)["mean return, per cent a year"] == pytest.approx(24)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"columns": {"pention": "B"}}, 'Did you mean "pension"'),
        ({"columns": {"pension": "Z"}}, 'no column "Z"'),
        ({"rows": {"age": 99}}, 'no row has 99 under "age". It has "64"'),
        ({"rows": {"region": "x"}}, 'no column "region"'),
        ({"cells": "5A"}, 'such as "A5:F106"'),
    ],
)
def test_a_key_that_finds_nothing_is_refused(read, keys, words):
    with pytest.raises(InputError, match=words):
        read("members", "age,count\n64,10", **keys)


def test_inspect_takes_the_keys_and_prints_them_back(cli):
    Path("m.csv").write_text("Region,Yrs,Heads\nNorth,64,10\nSouth,64,5\n")
    keys = ("--columns", "age=B", "--columns", "count=3", "--rows", "Region=South")
    found = cli("inspect", "m.csv", *keys, "--json").json
    Path("fund.toml").write_text(f'extends = "{FLAGSHIP}"\n{found["toml"]}')
    assert found["totals"] == cli("inspect", "fund.toml", "--json").json["readings"][0]["totals"]
    assert found["totals"] == {"members": 5}


@pytest.mark.parametrize("library", ["polars", "pandas"])
@pytest.mark.slow
def test_a_frame_serves_wherever_a_file_does(library, tmp_path):
    frame = pytest.importorskip(library).DataFrame
    born = [datetime.date(1961, 1, 1), datetime.date(1950, 3, 1)]
    members = frame({"date of birth": born, "sex": ["F", "M"], "pension": [1000.0, 2000.0]})
    curve = frame({"maturity": [1, 10], "rate (%)": [2.0, 3.0]})
    tables = {"extends": FLAGSHIP, "curve": {"opening": {"file": curve} | SPOT}}
    result = run(tables, {"members.file": members}, paths=3, years=1, out=tmp_path / "r")
    assert result.readings[0]["totals"]["yearly pensions"] == 3000
    assert result.paths["interest_rate"][0] == pytest.approx(0.03)
    assert "It is not saved" in result.notes[0]
    assert fundsim.inspect(curve).values == {"1": 2, "10": 3}


def test_a_pandas_index_of_months_is_a_column():
    pd = pytest.importorskip("pandas")
    months = pd.period_range("2000-01", periods=24, freq="M")
    frame = pd.DataFrame({"return (%)": [3.0, -1.0] * 12}, index=months)
    assert fundsim.fit(frame, "lognormal").estimates["volatility"].value == pytest.approx(
        0.069, abs=1e-3
    )


# Persons


PERSONS = [
    "Member no;Name;Date of birth;Gender;Postcode;Annual pension;Contribution",
    "7001;Aaberg;14/02/1961;F;2100;1.234,50;300",
    "7002;Bekker;30/11/1960;F;8000;2.765,50;500",
    "7003;Cruz;17/05/1950;M;5000;9.000,00;",
]


def test_persons_are_counted_at_their_nearest_birthday(read):
    census = read("members", "\n".join(PERSONS)).scenario.members.census(datetime.date(2025, 1, 1))
    women, men = census.tables["women"], census.tables["men"]
    assert (women["population"], men["population"]) == ({64: 2}, {75: 1})
    assert (women["opening_pensions"], women["contribution"]) == ({64: 2000}, {64: 400})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("17/05/1950", "31/02/1950"),
        ("17/05/1950", "Cruz 1950"),
        ("17/05/1950", ""),
        ("17/05/1950", "17/05/2050"),
        ("17/05/1950", "17/05/2015"),
        ("17/05/1950", "17/05/50"),
        (";M;", ";Cruz;"),
        ("9.000,00", "9.000,00 Cruz"),
        ("9.000,00", "-9.000,00"),
        ("9.000,00", ""),
        ("Date of birth", "Then"),
        (PERSONS[0], ""),
    ],
)
@pytest.mark.parametrize(
    "command",
    [
        ["inspect", "p.csv"],
        ["run", FLAGSHIP, "--set", "members.file=p.csv", "--paths", 2, "--years", 1, "--out", "r"],
    ],
)
def test_no_personal_detail_reaches_a_message_or_a_result(cli, old, new, command):
    Path("p.csv").write_text("\n".join(PERSONS).replace(old, new) if old else "\n".join(PERSONS))
    outcome = cli(*command)
    assert (outcome.code == 0) == (not old) or command[0] == "inspect"
    saved = [
        file.read_text("utf-8") for file in Path().glob("r/*") if file.suffix in (".json", ".toml")
    ]
    said = re.sub(
        r"[0-9a-f]{64}|/\S*p\.csv|\d\.\d{5,}|01/02/2020",
        "",
        " ".join([outcome.out, outcome.err, *saved]),
    )
    assert (
        re.findall(r"Aaberg|Bekker|Cruz|700[123]|\d\d/\d\d/\d+|19[56]\d-\d\d|234[,.]5|9\.000", said)
        == []
    )


def test_many_persons_add_up(tmp_path):
    dice, count = np.random.default_rng(1), 50_000
    born = np.datetime64("1935-01-01") + dice.integers(0, 68 * 365, count)
    pensions = dice.uniform(0, 30_000, count).round(2)
    table = pl.DataFrame({"id": range(count), "dob": born, "pension": pensions})
    table.write_csv(tmp_path / "p.csv")
    found = totals(plan(FLAGSHIP, {"members.file": str(tmp_path / "p.csv")}, years=1))
    assert found == pytest.approx({"members": count, "yearly pensions": pensions.sum()})


# Cash flows


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("date,paid\n2020-06-30,-50\n2021-12-31,1000\n2023-03-31,400", {}),
        ("time,paid\n0.5,-50\n2,1000\n3.25,400", {}),
        (
            "month,out,in\n6,0,50\n24,1200,200\n39,400,0",
            {"columns": {"payments": "out", "receipts": "in"}},
        ),
    ],
)
def test_payments_are_discounted_from_their_own_dates_and_may_be_negative(tmp_path, text, keys):
    (tmp_path / "f.csv").write_text(text)
    flows = {"model": "cash-flows", "file": str(tmp_path / "f.csv")} | keys
    fund = STILL | {"liabilities": flows, "curve": {"model": "flat", "rate": 0.03}}
    opening = fundsim.replay(PAPER, overrides=fund, years=1).step().after.reserve
    assert opening == pytest.approx(-50 / 1.03**0.5 + 1000 / 1.03**2 + 400 / 1.03**3.25)
    result = run(PAPER, fund, years=2)
    assert result.outcomes["reserve"][0] == pytest.approx(400 / 1.03**1.25)
    assert result.readings[0]["totals"] == {"payments": 1400, "receipts": 50}


def test_payments_that_are_all_negative_are_refused(read):
    with pytest.raises(InputError, match=r"owes nothing.*receipts"):
        read("liabilities", "year,paid\n1,-5\n2,-5\n3,-5")
