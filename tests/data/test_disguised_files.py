"""A file that is shuffled, relabelled and padded gives the same figures, or is refused."""

import csv
import datetime
import io
import random

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.simulation.plan import make_plan
from tests.data.test_readers import workbook
from tests.helpers import FLAGSHIP

DRAWS = 40
AGE = ("age", "Alder", "Leeftijd", "Alter", "Age (years)", "x")
SEX = ("sex", "Gender", "Køn", "Geslacht", "Geschlecht")
SEXES = [
    ("F", "M"),
    ("women", "men"),
    ("Kvinder", "Mænd"),
    ("V", "M"),
    ("weiblich", "männlich"),
    (2, 1),
]
PENSION = ("pension", "Annual pension", "Pension (DKK)", "Pensioen")
START = datetime.date(2025, 1, 1)


def members(sexes):
    rows = [
        [age, sex, 10 + age + n, 100.5 * age]
        for age in range(60, 70)
        for n, sex in enumerate(sexes)
    ]
    return [AGE, SEX, ("count", "Antal", "Anzahl", "Number of members"), PENSION], rows


def persons(sexes):
    rows = [
        [n, f"{1950 + n % 30}-{n % 12 + 1:02}-15", sexes[n % 2], 1000.25 + n] for n in range(40)
    ]
    return [
        ("id", "Member no"),
        ("date of birth", "DOB", "Fødselsdato", "Geburtsdatum"),
        SEX,
        PENSION,
    ], rows


def mortality(sexes):
    rows = [
        [age, sex, round((5 + 2 * n) * 1e-5 * 1.085**age, 7)]
        for age in range(20, 111)
        for n, sex in enumerate(sexes)
    ]
    return [AGE, SEX, ("qx", "q(x)", "Death probability")], rows


def curve(_):
    rows = [[years, 1.25 + years / 20] for years in (1, 2, 5, 10, 20, 30)]
    return [
        ("maturity", "Term (years)", "Løbetid", "Laufzeit"),
        ("rate (%)", "Yield, per cent"),
    ], rows


def flows(_):
    rows = [[2025 + year, 1000.5 - 90 * year] for year in range(10)]
    return [("year", "År", "Jahr"), ("payment", "Ydelse", "Cash flow")], rows


def history(_):
    rows = [[f"{2025 + m // 12}-{m % 12 + 1:02}", round(3 * np.sin(m), 2)] for m in range(24)]
    return [("date", "Month", "Dato"), ("return (%)", "Afkast, pct")], rows


def scenario_set(_):
    rows = [
        [path, month, round(np.sin(path * month) / 30, 5)]
        for path in (1, 2, 3)
        for month in range(1, 13)
    ]
    return [("scenario", "Path", "Trial"), ("time", "Month", "Step"), ("equity", "r")], rows


A_SET = {"model": "scenario-set", "period": "month", "unit": "fraction", "holds": "returns"}
KINDS = {
    members: ("members", {}, lambda s: s.members.census(START).tables),
    persons: ("members", {}, lambda s: s.members.census(START).tables),
    mortality: (
        "mortality",
        {"model": "table", "sex": "men"},
        lambda s: s.mortality.survival(20, 2025, np.arange(90.0)),
    ),
    curve: (
        "curve.opening",
        {"quotes": "zero", "compounding": "yearly"},
        lambda s: s.curve.opening.zero_rates,
    ),
    flows: (
        "liabilities",
        {"model": "cash-flows"},
        lambda s: s.liabilities.schedule(START, s.payments).amounts,
    ),
    history: ("market", {"model": "history"}, lambda s: s.market.gains(np.array(s.market.months))),
    scenario_set: ("market", A_SET, lambda s: s.market.stored.block(range(3))),
}


def disguised(kind, dice):
    """The bytes of a file with the same content, as someone else might have saved it."""
    choices, rows = kind(dice.choice(SEXES))
    table = [[dice.choice([str, str.upper, str.title])(dice.choice(each)) for each in choices]]
    table += dice.sample(rows, len(rows)) if dice.random() < 0.7 else rows
    for title, cell in dice.sample(
        [("Remark", "checked"), ("", ""), ("Fund", "Ærø"), ("Batch", 7)], dice.randint(0, 2)
    ):
        table = [[*row, cell if number else title] for number, row in enumerate(table)]
    order = dice.sample(range(len(table[0])), len(table[0]))
    table = [[row[place] for place in order] for row in table]
    for padding in ([], [""] * len(order), table[0]):
        if dice.random() < 0.25:
            table.insert(dice.randint(2, len(table)), padding)
    above = dice.sample([["Annual report 2024"], [], ["Printed", "2025-01-03"]], dice.randint(0, 2))
    table = (
        above + table + dice.sample([[], ["Source: our own figures, 2024."]], dice.randint(0, 2))
    )
    indent = [""] * dice.choice([0, 0, 1])
    table = [indent + row for row in table]
    if dice.random() < 0.25:
        return workbook({"Read me": [["Notes"]], "Data": table})
    delimiter, text = dice.choice(",;\t"), io.StringIO()
    if delimiter == ";":
        table = [
            [str(c).replace(".", ",") if isinstance(c, float) else c for c in row] for row in table
        ]
    csv.writer(text, delimiter=delimiter).writerows(table)
    return text.getvalue().encode(dice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def flattened(found):
    if isinstance(found, dict):
        return [x for key in sorted(found) for x in [hash(key) % 997, *flattened(found[key])]]
    return np.ravel(found).tolist()


def figures(kind, file):
    table, keys, figures_of = KINDS[kind]
    stated = {"risk_manager.estimate": {"model": "stated", "volatility": 0.1}}
    scenario = fundsim.scenario(
        FLAGSHIP, years=1, overrides=stated | {table: keys | {"file": file}}
    )
    return flattened(figures_of(make_plan(scenario).scenario))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
@pytest.mark.slow
def test_a_disguised_file_gives_the_same_figures_or_a_refusal(kind, tmp_path):
    choices, rows = kind(SEXES[0])
    with (tmp_path / "plain.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([[each[0] for each in choices], *rows])
    expected, refused = figures(kind, tmp_path / "plain.csv"), []
    for seed in range(DRAWS):
        (file := tmp_path / f"{seed}").write_bytes(disguised(kind, random.Random(seed)))
        try:
            assert figures(kind, file) == pytest.approx(expected), seed
        except InputError as error:
            refused.append(str(error))
    assert len(refused) < DRAWS / 2, refused  # a column of numbers without a meaning is refused
