"""Files in the layouts of their publishers, with made-up numbers, need no keys but a choice."""

import datetime
import math
import tomllib

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.liabilities.life_tables import MortalityTable
from fundsim.markets.history_columns import Column
from fundsim.markets.opening_curve import OpeningCurve
from tests.data.test_readers import workbook
from tests.helpers import FLAGSHIP, plan

DAY = datetime.date(2024, 12, 3)
RATES = {1: 2.0, 2: 2.25, 3: 2.5, 5: 2.75, 7: 3.0, 10: 3.25}
PAR = {0.25: 1.5, 0.5: 1.75} | RATES


def lines(rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in rows).encode()


def dated(header, figures, day="2024-12-03", before="2024-12-02"):
    return [header, [before, *(9.9 for _ in figures)], [day, *figures]]


def ecb_long():
    keys = {f"SR_{m}Y": r for m, r in RATES.items()} | {
        "BETA0": 1,
        "IF_1Y": 8,
        "PY_1Y": 7,
        "PY_2Y": 7,
    }
    rows = [
        [f"YC.B.U2.EUR.4F.G_N_A.SV_C_YM.{key}", "B", key, day, rate + more, "A", 6, "PCPA"]
        for key, rate in keys.items()
        for day, more in (("2024-12-02", 1), ("2024-12-03", 0))
    ]
    titles = "KEY FREQ DATA_TYPE_FM TIME_PERIOD OBS_VALUE OBS_STATUS DECIMALS UNIT"
    return lines([titles.split(), *rows])


def bank_of_england():
    def sheet(title, rates):
        head = [["", title], ["Maturity"], ["years:", *rates], ["#VALUE!"] * (len(rates) + 1)]
        return [*head, [DAY - datetime.timedelta(1)], [DAY, "", *list(rates.values())[1:]]]

    spot = sheet("UK nominal spot curve", {0.5: 0} | RATES)
    forward = sheet("UK instantaneous forward curve", dict.fromkeys(PAR, 9.0))
    return workbook({"info": [["Notes"]], "2. fwd curve": forward, "4. spot curve": spot})


def eiopa_as_csv():
    head = [["", "Main menu", "Euro", "Denmark"], ["", "", "EUR_31_12", "DK_31_12"]]
    head += [
        ["", name, value, value] for name, value in (("LLP", 10), ("UFR", "3,3"), ("alpha", "0,11"))
    ]
    rows = [["", m, "9,000%", f"{r:.3f}%".replace(".", ",")] for m, r in RATES.items()]
    return lines(head + rows, ";")


FED = [f"SVEN{kind}{m:02}" for kind in ("F", "PY", "Y") for m in (*RATES, 30)]
CURVES = {
    "the Federal Reserve": lines(
        [
            ["Series", "Compounding Convention", "Mnemonic(s)"],
            ["Instantaneous forward rate", "Continuously Compounded", "SVENFXX"],
            *dated(["Date", "BETA0", *FED, "TAU2"], [1, *[8] * 14, *RATES.values(), "NA", -999.99]),
        ]
    ),
    "the ECB, wide": lines(
        dated(["DATE", *(f"Spot rate (YC.B.U2.SV_C_YM.SR_{m}Y)" for m in RATES)], RATES.values())
    ),
    "the ECB, long": ecb_long(),
    "the Bank of England": bank_of_england(),
    "the US Treasury": lines(
        dated(
            ["Date", "3 Mo", "6 Mo", *(f"{m} Yr" for m in RATES)],
            PAR.values(),
            "12/03/24",
            "11/29/24",
        )
    ),
    "the Federal Reserve's H.15": lines(
        [
            ["Unit:", *["Percent:_Per_Year"] * 8],
            *dated(
                [
                    "Time Period",
                    *(f"RIFLGFC{m}_N.B" for m in ("M03", "M06", *(f"Y{m:02}" for m in RATES))),
                ],
                PAR.values(),
            ),
        ]
    ),
    "EIOPA": eiopa_as_csv(),
}


@pytest.mark.parametrize("publisher", CURVES)
def test_a_publishers_curve_needs_only_a_date_or_a_country(tmp_path, publisher):
    (file := tmp_path / "curve").write_bytes(CURVES[publisher])
    choice = {"column": "Denmark"} if publisher == "EIOPA" else {"date": DAY}
    expected = {m: math.expm1(rate / 100) for m, rate in RATES.items()}
    if publisher == "EIOPA":
        expected = {m: rate / 100 for m, rate in RATES.items()}
    elif publisher.endswith(("Treasury", "H.15")):
        par = {m: rate / 100 for m, rate in PAR.items()}
        expected = OpeningCurve(rates=par, quotes="par", compounding="half-yearly").zero_rates
    assert OpeningCurve(file=file, **choice).zero_rates == pytest.approx(expected)
    pasted = tomllib.loads(fundsim.inspect(file, **choice).toml)
    opening = fundsim.scenario(FLAGSHIP, overrides=pasted).curve.opening
    assert opening.zero_rates == pytest.approx(expected)


def test_a_sheet_of_forward_rates_is_no_opening_curve(tmp_path):
    (file := tmp_path / "curve.xlsx").write_bytes(bank_of_england())
    with pytest.raises(InputError, match='say "fwd"'):
        OpeningCurve(file=file, sheet="fwd", date=DAY)


def q(age, sex="men", year=2020):
    return round(
        min(0.00005 * 1.095**age * (0.7 if sex == "women" else 1), 1) * 0.99 ** (year - 2020), 6
    )


def life_columns(age, sex):
    return [round(q(age, sex) * 1.01, 6), q(age, sex), 100_000 - 900 * age, 900, 80 - 0.7 * age]


def destatis():
    titles = ["Sterbewahrscheinlichkeit [q(x)]", "", "Überlebende [l(x)]", ""]
    head = [["Tabelle: 12621-0001"], ["Sterbetafel (Periodensterbetafel): Deutschland"]]
    head += [["", *["männlich"] * 4, *["weiblich"] * 4], ["", *titles, *titles], ["2021/23"]]
    rows = [
        [
            f"{age} Jahr{'e' * (age != 1)}",
            *(
                c
                for sex in ("men", "women")
                for c in (f"{q(age, sex):.6f}".replace(".", ","), "e", 100_000 - age, "e")
            ),
        ]
        for age in range(101)
    ]
    return lines(
        [*head, *rows, ["__________"], ["© Statistisches Bundesamt (Destatis), 2025"]], ";"
    )


def ons(titles):
    repeats_age = titles[-1].count("age") > 1
    rows = [
        [age, *life_columns(age, "men"), "", *[age] * repeats_age, *life_columns(age, "women")]
        for age in range(101)
    ]
    head = [["National Life Tables, period expectation of life"], *titles]
    return workbook({"Notes": [["Notes"]], "2020-2022": head + rows})


def rp_2014():
    titles = ["Employee", "Healthy Annuitant", "Disabled Retiree"]
    head = [["RP-2014 Rates"], ["", "Males", "", "", "Females"], ["Age", *titles, *titles]]

    def rates(age, sex):
        employee = q(age, sex) * (1 if age < 50 else 0.5)
        return [employee if age <= 80 else "", q(age, sex) if age >= 50 else "", 0.2]

    return workbook(
        {
            "Total": head
            + [[age, *rates(age, "men"), *rates(age, "women")] for age in range(18, 121)]
        }
    )


LIFE = ["mx", "qx", "lx", "dx", "ex"]
LIFE_TABLES = {
    "ONS": ons([["Males", *[""] * 6, "Females"], ["age", *LIFE, "", "age", *LIFE]]),
    "ONS, before 2021": ons([["Age", "Males", *[""] * 5, "Females"], ["x", *LIFE, "", *LIFE]]),
    "ONS projections": workbook(
        {
            f"{name} period qx": [
                ["Mortality rates (qx) per 100,000"],
                ["Attained age (years)", 2020, 2021],
                *([age, 1e5 * q(age, sex), 1e5 * q(age, sex)] for age in range(101)),
            ]
            for name, sex in (("Males", "men"), ("Females", "women"))
        }
    ),
    "SSA's web page": lines(
        [
            ["Exact age", "Male", "", "Female"],
            ["", *["Death probability", "Number of lives"] * 2],
            *([age, q(age), 1000, q(age, "women"), 1000] for age in range(120)),
        ]
    ),
    "Destatis": destatis(),
    "RP-2014": rp_2014(),
    **{
        f"sex as {women}": lines(
            [
                [age, sex, "qx"],
                *(
                    [a, label, q(a, own)]
                    for label, own in ((women, "women"), (men, "men"))
                    for a in range(111)
                ),
            ],
            ";",
        )
        for age, sex, women, men in (
            ("Alder", "Køn", "Kvinder", "Mænd"),
            ("Leeftijd", "Geslacht", "Vrouwen", "Mannen"),
            ("Alter", "Geschlecht", "weiblich", "männlich"),
        )
    },
}


def dying(law, age, year=2020):
    return 1 - law.survival(age, year, np.ones(1))[0]


@pytest.mark.parametrize("publisher", LIFE_TABLES)
def test_a_publishers_life_table_serves_both_sexes(tmp_path, publisher):
    (file := tmp_path / "table").write_bytes(LIFE_TABLES[publisher])
    table = {"model": "table", "file": str(file)}
    table |= {"column": "Healthy Annuitant"} if publisher == "RP-2014" else {}
    by_sex = {"mortality": {"model": "by-sex", "women": table, "men": table}}
    laws = plan(FLAGSHIP, by_sex, years=1).scenario.mortality
    for sex in ("women", "men"):
        found = [dying(getattr(laws, sex), age) for age in (20, 65, 100)]
        assert found == pytest.approx([q(age, sex) for age in (20, 65, 100)])


@pytest.mark.parametrize(
    "rows",
    [
        [
            ["United States life table functions at 2.3 percent interest"],
            ["Males"],
            ["", "", "", "o", "", ".."],
            ["Year", "x", "q(x)", "e(x)", "M(x)", "a(x)"],
            *(
                [year, age, q(age, year=year), 50, 41417, 26]
                for year in (2020, 2021)
                for age in range(120)
            ),
        ],
        [
            ["Death probabilities for males"],
            ["Year", *range(120)],
            *([year, *(q(age, year=year) for age in range(120))] for year in (2020, 2021)),
        ],
    ],
    ids=["down", "across"],
)
def test_the_ssas_tables_by_year(tmp_path, rows):
    (file := tmp_path / "table.csv").write_bytes(lines(rows))
    law = MortalityTable(file=file)
    assert [dying(law, 65, year) for year in (2020, 2021)] == pytest.approx(
        [q(65), q(65, year=2021)]
    )


def test_rp_2014_is_improved_from_its_own_year_by_its_own_sexs_scale(tmp_path):
    def scale(fall):
        rows = [["≤ 20" if age == 20 else age, fall, fall, fall / 2] for age in range(20, 121)]
        return [["Scale MP-2020"], ["", 2014, 2015, "2016+"], *rows]

    (tmp_path / "rp.xlsx").write_bytes(rp_2014())
    (tmp_path / "mp.xlsx").write_bytes(workbook({"Male": scale(0.02), "Female": scale(0.01)}))
    files = {"file": tmp_path / "rp.xlsx", "improvement_file": tmp_path / "mp.xlsx"}
    law = MortalityTable(**files, column="Annuitant", sex="women")
    assert dying(law, 65, 2018) == pytest.approx(q(65, "women") * 0.99 * 0.995**3)


@pytest.mark.parametrize(
    "labels", ["2008Q2 2008Q3 2008Q4", "2008K2 2008K3 2008K4", "2008-06-30 2008-09-30 2008-12-31"]
)
@pytest.mark.parametrize(
    ("holds", "figures"), [("prices", (100, 110, 99)), ("returns", (0, 0.1, -0.1))]
)
def test_a_quarters_change_falls_in_its_last_month(tmp_path, labels, holds, figures):
    (file := tmp_path / "q.csv").write_bytes(
        lines([["period", "v"], *zip(labels.split(), figures, strict=True)])
    )
    column = Column(file=file, holds=holds, unit="fraction")
    gains = [column.gain(12 * 2008 + month) for month in range(6, 12)]
    assert gains == pytest.approx([0, 0, 0.1, 0, 0, -0.1])


@pytest.mark.parametrize(
    ("labels", "period"),
    [
        ("1992M06 1992M07", "1992-06 to 1992-07"),
        ("12/31/99 01/31/00", "1999-12 to 2000-01"),
        ("31-Dec-68 31-Jan-69", "1968-12 to 1969-01"),
        ("okt-2008 mei-2009", "2008-10 to 2009-05"),
    ],
)
def test_periods_as_statisticians_write_them(tmp_path, labels, period):
    (file := tmp_path / "p.csv").write_bytes(
        lines([["period", "v"], *((each, 1.5) for each in labels.split())])
    )
    assert fundsim.inspect(file).period == period
