"""Made-up files that are easy to misread give the right figure, or a refusal with a way in."""

import csv
import tomllib

import pytest

import fundsim
from fundsim import InputError
from tests.helpers import PAPER, ROOT

FOLDER = ROOT / "tests/cases"
CASES = {
    row["case"]: row
    for row in csv.DictReader((FOLDER / "cases.csv").read_text("utf-8").splitlines())
}
WAYS_IN = {
    "members-unknown-sex-dropped": {"members.sexes": {"Unknown": "men"}},
    "curve-hidden-sheet": {"curve.opening.sheet": "Now"},
    "dnb-sheet-by-number": {"market.sheet": "Aandelenrendement"},
    "improvement-negative": {"mortality.scale.falls_are": "negative"},
    "flows-calendar-years-late-start": {"liabilities.leave_out": ["before the opening"]},
    "members-below-entry-age-dropped": {"members.entry_age": 62},
}


def figure(case, name, keys=None):
    scenario = fundsim.scenario(FOLDER / f"{case}.toml", overrides=keys)
    if name.startswith("tariff"):
        return fundsim.tariff(scenario).filter(age=int(name.split()[1]))["pension"][0]
    result = fundsim.run(scenario, workers=1)
    return result.outcomes["reserve"][0] if name == "reserve" else result.metrics[name].value


@pytest.mark.parametrize("case", CASES)
def test_a_case_is_right_or_refused_for_its_cause(case):
    _, name, right, refusal = CASES[case].values()
    if refusal:
        with pytest.raises(InputError, match=refusal):
            figure(case, name)
    if case in WAYS_IN or not refusal:
        assert figure(case, name, WAYS_IN.get(case)) == pytest.approx(float(right), rel=5e-4)


LATER_CASES = list(csv.DictReader((FOLDER / "2/cases.csv").read_text("utf-8").splitlines()))


@pytest.mark.parametrize("row", LATER_CASES, ids=lambda row: row["case"])
def test_a_later_case_gives_its_right_value_or_is_refused_if_it_has_none(row):
    case = f"2/{row['case']}"
    if row["right"]:
        right = pytest.approx(float(row["right"]), rel=float(row["tolerance"] or 5e-4))
        assert figure(case, row["figure"]) == right
    else:
        with pytest.raises(InputError):
            figure(case, row["figure"])


@pytest.mark.parametrize(
    "keys",
    [
        {"mortality.sex": "men"},
        {"mortality.column": "B"},
        {"mortality.column": "none", "mortality.columns": {"age": 1, "rate": 2}},
        {"mortality.cells": "A2:B"},
    ],
)
def test_keys_pick_one_of_two_tables_that_stand_side_by_side(keys):
    case = "mortality-sexes-side-by-side"
    with pytest.raises(InputError, match=r"rates for both sexes\. Set sex"):
        figure(case, "tariff 64")
    assert figure(case, "tariff 64", keys) == pytest.approx(8.7564, abs=5e-5)


def test_inspect_keeps_a_projection():
    lines = tomllib.loads(fundsim.inspect(FOLDER / "mortality-projection-last-year.csv").toml)
    pasted = figure("mortality-projection-last-year", "tariff 64", lines)
    assert pasted == pytest.approx(8.1763, abs=5e-5)


def test_inspect_offers_the_closing_price():
    lines = tomllib.loads(fundsim.inspect(FOLDER / "prices-open-first.csv").toml)["market"]
    assert (lines["column"], lines["holds"]) == ("Close", "prices")


def test_totals_under_a_code_for_sex_are_not_added_to_the_sexes():
    found = fundsim.inspect(FOLDER / "members-sex-code-with-total.csv")
    assert found.values == {"64": 300, "65": 280}
    assert found.totals == {"members": 580, "women": 310, "men": 270}


def test_cells_that_are_formatted_as_per_cent_are_divided_once():
    file = FOLDER / "history-percent-format.xlsx"
    volatility = fundsim.fit(file, "lognormal").estimates["volatility"].value
    assert volatility == pytest.approx(0.069, abs=0.001)
    with pytest.raises(InputError, match="formatted as per cent"):
        fundsim.fit(file, "lognormal", unit="percent")


def test_a_workbook_that_counts_its_days_from_1904():
    assert fundsim.inspect(FOLDER / "history-1904-dates.xlsx").period == "2008-01 to 2009-12"


def test_dnbs_stacked_file_asks_for_the_workbook_or_a_block():
    with pytest.raises(InputError, match="DNB's workbook is needed"):
        figure("dnb-stacked", "funding_ratio_p05")
    equities = figure("dnb-stacked", "funding_ratio_p05", {"market.cells": "A49:J64"})
    assert equities == pytest.approx(float(CASES["dnb-sheet-by-number"]["right"]), rel=5e-4)


def test_a_backslash_in_a_path_gets_a_hint():
    with pytest.raises(InputError, match="a backslash and a letter"):
        figure("path-with-backslash", "tariff 64")


@pytest.mark.parametrize("column", [None, "beta"])
def test_a_table_that_is_not_understood_is_not_called_a_scenario_set(tmp_path, column):
    (tmp_path / "t.csv").write_text("A title\nalpha,beta,gamma\n1.5,2,3\n4.5,5,6\n")
    with pytest.raises(
        InputError, match=r'no table in it is understood.*cells = "A2:C4".*B "beta"'
    ):
        fundsim.inspect(tmp_path / "t.csv", column=column)


def test_bare_numbers_may_be_a_scenario_set_and_their_lines_do_nothing(tmp_path):
    (tmp_path / "t.csv").write_text("0.01,0.02,0.03\n0.04,0.05,0.06\n")
    found = fundsim.inspect(tmp_path / "t.csv")
    assert found.kind.endswith("perhaps")
    assert tomllib.loads(found.toml) == {}


@pytest.mark.parametrize(
    ("start", "meant"), [("2024-12-31", "2025-01-01"), ("2024-12-02", "2024-12-01")]
)
def test_a_start_within_a_month_is_advised_to_the_nearest_first(start, meant):
    with pytest.raises(InputError, match=f"such as {meant}"):
        fundsim.scenario(PAPER, overrides={"run.start": start})
