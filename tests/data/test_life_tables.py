"""Life tables as they are published: of survivors, with all their functions, or in XTbML."""

import tomllib

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.liabilities.life_tables import MortalityTable
from tests.data.small_fund import CASES, dying_at, life_table, planned, q, survivors, totals
from tests.helpers import DATA, plan


@pytest.fixture
def read(tmp_path):
    return lambda text, **keys: planned(tmp_path, "mortality", text, keys)


def with_mortality(keys):
    return plan(CASES / "base.toml", {"members.population": {"64": 1000}} | keys)


def chance_of_dying(table, age):
    return 1 - table.survival(age, 2025, np.ones(1))[0]


@pytest.mark.parametrize(
    ("title", "keys"),
    [
        ("lx", {}),
        ("l(x)", {}),
        ("Survivors of 100 000 born", {}),
        ("Survivors per 100000", {}),
        ("alive", {"measure": "survivors"}),
    ],
)
def test_survivors_give_the_chance_of_dying(read, title, keys):
    chosen = read(life_table(f"age,{title}", survivors), **keys)
    assert [dying_at(chosen, age) for age in (60, 85, 109)] == pytest.approx([q(60), q(85), q(109)])


def test_whole_survivors_may_die_out_before_the_table_ends(read):
    chosen = read(life_table("age,lx", lambda age: round(survivors(age)), ages=range(60, 121)))
    assert dying_at(chosen, 70) == pytest.approx(q(70), rel=1e-3)
    assert dying_at(chosen, 118) == pytest.approx(1)


def test_the_years_lived_are_not_survivors(read):
    with pytest.raises(InputError, match="measure is missing"):
        read(life_table("age,Lx", survivors))


def test_survivors_cannot_rise(read):
    with pytest.raises(InputError, match="cannot be a number of survivors"):
        read(life_table("age,rate", q), measure="survivors")


def test_a_probability_comes_before_survivors(read):
    assert dying_at(read(life_table("age,lx,qx", lambda _: 5, q)), 70) == pytest.approx(q(70))


def test_an_abridged_table_is_refused_for_what_it_is(read):
    with pytest.raises(InputError, match=r'"1-4"\. Use a table that has a rate for each'):
        read("age,qx\n0,0.01\n1-4,0.01\n5-9,0.01\n10+,1")


def test_one_sexs_rows_are_not_used_for_the_other_in_silence(read):
    chosen = read(life_table("age,sex,qx", lambda _: "F", q), sex="men")
    assert "its rows are for women, and they are used for men" in chosen.notes[0]


def test_a_mistyped_year_is_not_dropped_from_a_table_with_ages_across(read):
    ages = range(60, 111)
    rows = [("year", *ages), *((year, *map(q, ages)) for year in (2023, 2024, "2O25"))]
    with pytest.raises(InputError, match="2O25"):
        read("\n".join(",".join(map(str, row)) for row in rows), measure="probability")


def database_table(folder, sex, level):
    title = f"Utopia, Life tables (period 1x1), {sex}\tLast modified: 04 Jun 2021;  Methods: v6"
    rows = (
        f"  2020  {age}  0.3  {level * q(age):.6f}  0.50  {survivors(age):.0f}  1  2  3  4.5"
        for age in range(60, 111)
    )
    file = folder / f"{sex}.txt"
    file.write_text("\n".join([title, "", "  Year  Age  mx  qx  ax  lx  dx  Lx  Tx  ex", *rows]))
    return file


def test_the_mortality_databases_life_tables_serve_a_sex_each(tmp_path):
    tables = {
        sex: {"model": "table", "file": str(database_table(tmp_path, title, level))}
        for sex, title, level in (("women", "Females", 0.5), ("men", "Males", 1))
    }
    laws = with_mortality({"mortality": {"model": "by-sex"} | tables}).scenario.mortality
    assert chance_of_dying(laws.women, 60) == pytest.approx(0.005)
    assert chance_of_dying(laws.men, 60) == pytest.approx(0.01)


def test_a_missing_year_is_named_for_its_sex_in_a_file_of_both(tmp_path):
    file = tmp_path / "both.csv"
    file.write_text(life_table("age,qx men,qx women", q, lambda age: q(age) / 2))
    table = {"model": "table", "file": str(file), "improvement": 0.01}
    keys = {"mortality": {"model": "by-sex", "women": table | {"year": 2025}, "men": table}}
    with pytest.raises(InputError, match=r"mortality\.men\.year is missing"):
        with_mortality(keys)
    laws = with_mortality(keys | {"mortality.men.year": 2025}).scenario.mortality
    assert chance_of_dying(laws.men, 60) == pytest.approx(0.01, rel=0.01)
    with pytest.raises(InputError, match="rates for both sexes"):
        with_mortality({"mortality": table | {"year": 2025}})


def test_the_preview_leads_with_the_column_that_a_scenario_reads(tmp_path):
    file = database_table(tmp_path, "Males", 1)
    found = fundsim.inspect(file)
    assert (found.unit, next(iter(found.values))) == ("probability", "qx")
    assert fundsim.inspect(file, column="mx").unit == "central-rate"
    assert fundsim.inspect(file, column="lx").unit == "survivors"


@pytest.mark.parametrize("name", ["mortality-survivors-only", "mortality-genesis-export"])
def test_the_previews_lines_read_the_table(name):
    lines = tomllib.loads(fundsim.inspect(CASES / f"{name}.csv").toml)
    law = with_mortality(lines).scenario.mortality
    assert chance_of_dying(getattr(law, "men", law), 60) == pytest.approx(0.012407)


@pytest.mark.skipif(not DATA.is_dir(), reason="needs the publishers' own files")
@pytest.mark.slow
def test_the_real_life_tables_of_the_mortality_database():
    tables = {
        sex: {"model": "table", "file": str(DATA / f"mortality/DNK.{name}_1x1.txt"), "year": 2019}
        for sex, name in (("women", "fltper"), ("men", "mltper"))
    }
    keys = {"mortality": {"model": "by-sex"} | tables}
    assert totals(with_mortality(keys))["life expectancy at 65"] == pytest.approx(21.00, abs=0.05)


def test_ultimate_rates_may_name_their_duration():
    table = MortalityTable(file=CASES / "ultimate-with-duration.xml")
    assert [chance_of_dying(table, age) for age in (64, 65)] == pytest.approx([0.012, 0.014])


def test_one_year_of_select_rates_is_not_ultimate(tmp_path):
    text = (CASES / "ultimate-with-duration.xml").read_text()
    ultimate = text[text.index("<Table>") : text.index("</XTbML>")]
    values = ultimate[ultimate.index("<Values>") : ultimate.index("</Values>")]
    select = ultimate.replace(values, '<Values><Axis t="64"><Axis><Y t="1">0.001</Y></Axis></Axis>')
    first_year = ultimate.replace(">3<", ">1<").replace("0.012", "0.001")
    (tmp_path / "t.xml").write_text(text.replace(ultimate, select + first_year + ultimate))
    assert chance_of_dying(MortalityTable(file=tmp_path / "t.xml"), 64) == pytest.approx(0.012)


def test_annuitants_who_start_late_take_the_employees_rates_before():
    keys = {"column": "Healthy Annuitant", "sex": "men", "measure": "probability"}
    table = MortalityTable(file=CASES / "annuitants-start-late.xlsx", **keys)
    assert [chance_of_dying(table, age) for age in (18, 118)] == pytest.approx([0.000683, 0.5])
