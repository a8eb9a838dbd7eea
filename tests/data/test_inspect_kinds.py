"""`inspect` tells the kinds of file apart, and takes the user's word where it cannot."""

import base64
import tomllib

import pytest

import fundsim
from fundsim import InputError
from fundsim.web.workbench import open_workbench
from tests.data.made_workbooks import xlsx
from tests.data.test_readers import workbook
from tests.helpers import ROOT, plan

CASES = ROOT / "tests/cases/2"
MONTHS = [f"{2020 + n // 12}-{n % 12 + 1:02}" for n in range(24)]
DECILES = "date,1,2,3\n" + "".join(f"{month},1.5,-2,3\n" for month in MONTHS)


def q(age):
    return round(1.1**age / 50_000, 7)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "table"

    return save


def test_a_life_table_with_an_empty_first_column_is_no_scenario_set():
    found = fundsim.inspect(CASES / "annuitants-start-late.xlsx", column="Males Employee")
    assert found.kind.startswith("mortality")
    assert found.values["18"] == 0.000683


def test_a_statistics_offices_monthly_index_is_no_list_of_men():
    found = fundsim.inspect(CASES / "statistics-office-long.csv")
    assert found.kind == "monthly history"
    assert found.values["2020-02"] == 100.2
    assert tomllib.loads(found.toml)["inflation"]["column"] == "Value"


def test_a_numbered_matrix_of_levels_gives_lines_that_read_it():
    found = fundsim.inspect(CASES / "numbered-header.csv")
    assert found.kind == "wide scenario set"
    lines = tomllib.loads(found.toml.replace('"?"', '"year"'))
    market = plan(CASES / "scenario-set-of-levels.toml", lines).scenario.market
    assert market.changes(range(1))[:, 0] == pytest.approx([0, 0.1683, 1.1819 / 1.1683 - 1])


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (xlsx([["", "qx"], *([age, q(age)] for age in range(100))]), "mortality"),
        (xlsx([["", 0, 1], *([age, q(age) / 2, q(age)] for age in range(100))]), "mortality"),
        (xlsx([["", "age", "qx"], *([n, n + 20, q(n + 20)] for n in range(80))]), "mortality"),
        (
            xlsx([["", "month", "close"], *([n, m, 99.5 + n] for n, m in enumerate(MONTHS))]),
            "monthly",
        ),
        (xlsx([["", "close"], *([m, 99.5 + n] for n, m in enumerate(MONTHS))]), "monthly"),
        (workbook({"4_prices": [["month", "close"], *([m, 99.5] for m in MONTHS)]}), "monthly"),
    ],
    ids=["ages", "by duration", "pandas' ages", "pandas' prices", "prices", "a numbered sheet"],
)
def test_a_first_column_without_a_title_makes_no_scenario_set(saved, content, kind):
    assert fundsim.inspect(saved(content)).kind.startswith(kind)


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"{age},{q(age)},{q(age) / 2}\n" for age in range(100)),
        "".join(f"{1990 + n},{100 + n * (-1) ** n}.5,7.5\n" for n in range(30)),
    ],
    ids=["a life table", "yearly prices"],
)
def test_a_table_without_titles_is_not_shown_as_scenarios(saved, text):
    with pytest.raises(InputError, match='set kind to "members", "mortality"'):
        fundsim.inspect(saved(text))


@pytest.mark.parametrize(
    ("text", "keys", "kind", "value"),
    [
        (DECILES, {"kind": "history", "column": "2"}, "monthly history", ("2020-01", -2)),
        (DECILES, {"kind": "curve"}, "yield curve", ("3", 3)),
        (
            "date,net\n2025-06-30,5\n2026-06-30,6\n",
            {"kind": "cash-flows"},
            "cash",
            ("2026-06-30", 6),
        ),
        (
            "month,pension fund\n2025-01,5\n2025-02,6\n",
            {"kind": "history"},
            "monthly",
            ("2025-02", 6),
        ),
        (
            "run,age,qx\n1,60,0.01\n1,61,0.02\n",
            {"kind": "mortality", "column": "qx"},
            "mortality",
            ("61", 0.02),
        ),
        (
            "path,age,count\n1,60,5\n1,61,6\n",
            {"kind": "members", "column": "count"},
            "population",
            ("61", 6),
        ),
        (
            "no,first,second\n7,0.1,0.2\n8,0.3,0.4\n",
            {"kind": "scenario-set", "columns": {"scenario": "no"}},
            "wide",
            ("2", 0.2),
        ),
    ],
)
def test_the_user_can_name_the_kind(saved, text, keys, kind, value):
    found = fundsim.inspect(saved(text), **keys)
    assert found.kind.startswith(kind)
    assert found.values[value[0]] == value[1]


@pytest.mark.parametrize(
    "kind", ["members", "mortality", "curve", "cash-flows", "history", "assumptions"]
)
def test_a_named_kind_that_is_not_there_gets_that_kinds_way_in(saved, kind):
    with pytest.raises(InputError, match="Say where it is"):
        fundsim.inspect(saved("alpha,beta\n1.5,2\n4.5,5\n"), kind=kind)


def test_an_unknown_kind_is_refused(saved):
    with pytest.raises(InputError, match='Did you mean "curve"'):
        fundsim.inspect(saved(DECILES), kind="curves")


def test_the_command_takes_a_kind_and_maturities(saved, cli):
    file = saved(DECILES)
    assert cli("inspect", file, "--kind", "history", "--json").json["kind"] == "monthly history"
    found = cli("inspect", file, "--maturities", "1=0.25", "--maturities", "D=30", "--json").json
    assert found["values"] == {"0.25": 1.5, "30": 3}
    assert "must be TITLE=YEARS" in cli("inspect", file, "--maturities", "30").err


def test_an_upload_takes_a_kind():
    sent = {"name": "deciles.csv", "content": base64.b64encode(DECILES.encode()).decode()}
    with open_workbench() as workbench:
        assert workbench.desk.upload(sent)[0]["facts"]["Read as"] == "yield curve"
        (named,) = workbench.desk.upload(sent | {"kind": "history"})
        assert named["facts"]["Read as"] == "monthly history"
        with pytest.raises(InputError, match="no kind of file"):
            workbench.desk.upload(sent | {"kind": ["history"]})


def test_the_preview_of_a_curve_warns_of_what_a_scenario_would_refuse(saved):
    found = fundsim.inspect(saved("term,rate (%)\n1,2\n10,45\n"))
    assert "its rates run from 2.00% to 45.00%" in found.warnings[0]


def test_a_fault_in_one_curve_does_not_choose_the_other(saved):
    found = fundsim.inspect(saved("term,old,new\n1,2,2.5\n10,3,#REF!\n"))
    assert found.warnings == ['new: line 3: the 10-year rate is "#REF!". It must be a number.']
    assert tomllib.loads(found.toml)["curve"]["opening"]["column"] == "?"


def test_large_rates_are_mortality_if_the_user_says_so(saved):
    file = saved("age,men,women\n60,900,600\n61,990,660\n")
    assert fundsim.inspect(file).kind == "population"
    assert fundsim.inspect(file, kind="mortality").kind.startswith("mortality")


def test_a_long_set_of_maturities_is_offered_as_a_curve(saved):
    found = fundsim.inspect(saved("scenario,time,1Y,10Y\n1,0,2,3\n1,1,2,3\n"))
    assert list(tomllib.loads(found.toml)) == ["curve"]
