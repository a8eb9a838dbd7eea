"""Files of members as plans keep them: in bands of age, with pay, and with titles of their own."""

import re

import pytest

import fundsim
from fundsim import InputError
from tests.data.small_fund import CASES, by_age, overrides, planned, totals
from tests.helpers import plan, run

BY_LETTER = {"columns": {"age": "A", "count": "B"}}


@pytest.fixture
def read(tmp_path):
    return lambda text, **keys: planned(tmp_path, "members", text, keys)


@pytest.mark.parametrize(
    "band",
    [
        *("65-69", "65 – 69", "65 to 69", "65-69 years", "Y65-69", "65-69 år", "65 t/m 69"),
        *("65 bis unter 70 Jahre", "65 to under 70", "65 tot 70 jaar", "Age 65-69"),
    ],
)
@pytest.mark.parametrize("keys", [{}, BY_LETTER])
def test_a_band_is_spread_evenly(read, band, keys):
    chosen = read(f"Age group,Lives,Total pension\n{band},50,1000\n70,7,70", **keys)
    assert by_age(chosen) == {65: 10, 66: 10, 67: 10, 68: 10, 69: 10, 70: 7}
    assert by_age(chosen, "opening_pensions")[67] == 20
    assert "spread evenly" in chosen.notes[0]


@pytest.mark.parametrize(
    ("bands", "heads"),
    [
        (["Under 62", "62-63", "64 & up"], {61: 6, 62: 3, 63: 3, 64: 6}),
        (["60-62", "62-64", "64+"], {60: 3, 61: 3, 62: 3, 63: 3, 64: 6}),
        (["<=60", "61-62", "Over 62"], {60: 6, 61: 3, 62: 3, 63: 6}),
        (["<61", "61-62", "Over 63"], {60: 6, 61: 3, 62: 3, 63: 6}),
    ],
)
def test_the_bands_beside_it_show_where_a_band_ends(read, bands, heads):
    assert by_age(read("age,count\n" + "".join(f"{band},6\n" for band in bands))) == heads


def test_bands_by_sex_are_checked_against_their_totals(read):
    text = "age,sex,count\n60-61,F,4\n60-61,M,6\n60-61,Total,10\nTotal,Total,10"
    assert by_age(read(text), sex="men") == {60: 3, 61: 3}


def test_rows_takes_whole_bands(read):
    text = "age,count\n60-64,5\n65-69,10\n70+,1"
    assert totals(read(text, rows={"age": "65.."}))["members"] == 11
    with pytest.raises(InputError, match='splits the band "65-69"'):
        read(text, rows={"age": "..66"})


def test_rounding_a_thin_band_for_random_deaths_is_told(tmp_path):
    keys = {"deaths": "random", "entrants": 100}
    chosen = planned(tmp_path, "members", "age,count\n60-64,2\n65-69,50", keys)
    assert any("52 members are rounded to 50" in note for note in chosen.notes)


@pytest.mark.parametrize(
    ("text", "keys", "line"),
    [
        ("Yrs,Heads\nYoung,300\nMiddle,200\n64,10", BY_LETTER, "line 2 has"),
        ("Young,300\n64,10", BY_LETTER, "line 1 has"),
        ("Yrs,Heads\n,300\n64,10", BY_LETTER, "line 2 has"),
        ("Yrs,Heads\n6O,2000\n64,10", BY_LETTER, "line 2 has"),
        ("age,count\nYoung,<5\n64,10", {}, "line 2 has"),
        ("age,count\n#REF!,#REF!\n64,10", {}, "line 2 has"),
        ("age,count\n64,10\nYoung,5*", {}, "line 3 has"),
        ("Years,Heads\n63,5\nage,count\n64,10", {}, "figures on line 2, above"),
        ("age,sex,count\n64,Total,10\nUnknown,Total,1", {}, "line 3 has"),
        ("N,S,B\nAda,F,\nBo,M,1961-01-01", {"columns": {"birth_date": "C"}}, "line 2 has"),
    ],
)
def test_no_row_of_data_is_taken_for_a_title(read, text, keys, line):
    with pytest.raises(InputError, match=f"{line}.*set leave_out"):
        read(text, **keys)


def test_titles_that_are_years_or_numbers_are_still_titles(read):
    for titles in ("Yrs,2023,2024", ",0,1"):
        chosen = read(
            f"{titles}\n64,10,11", columns={"age": "A", "count": "C"}, leave_out=["2023", "0"]
        )
        assert totals(chosen) == {"members": 11}


def test_a_row_of_units_does_not_hide_the_titles(read):
    found = totals(read("Age,Heads,Pension\nyears,no.,EUR\n64,10,5", **BY_LETTER))
    assert found == {"members": 10, "yearly pensions": 50}


def test_figures_above_the_table_are_listed(read):
    chosen = read("Discount rate,0.03\n\nage,count\n64,10")
    assert chosen.readings[0]["left_out"] == ["Line 1: figures above the table."]


@pytest.mark.parametrize(
    ("table", "text", "keys"),
    [
        ("liabilities", "When,Paid\nFirst,7\n1,5\n2,5", {"year": "A", "payments": "B"}),
        ("mortality", "Yrs,Rate\nInfants,0.1\n64,0.1\n65,0.1", {"age": "A", "rate": "B"}),
    ],
)
def test_other_readers_lose_no_row_either(tmp_path, table, text, keys):
    with pytest.raises(InputError, match="line 2 has figures"):
        planned(tmp_path, table, text, {"columns": keys})


def test_a_curve_loses_no_maturity(tmp_path):
    (tmp_path / "c.csv").write_text("Span,Rate (%)\nShort,1\n1,2\n10,3")
    opening = {"file": str(tmp_path / "c.csv"), "quotes": "zero", "compounding": "yearly"}
    opening["columns"] = {"years": "A", "rate": "B"}
    with pytest.raises(InputError, match="line 2 has figures"):
        plan("fund-80-20", {"curve.opening": opening}, years=1)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Pension", '"£1,200.00"'),
        ("Pension", "1200 €"),
        ("Total pension (£m)", "0.012"),
        ("Samlet pension (mio. kr.)", "0.012"),
        ("Quarterly pension", "300"),
        ("Månedspension", "100"),
        ("Gennemsnitlig årlig pension", "1200"),
    ],
)
def test_the_same_pensions_in_other_words(read, title, cell):
    found = totals(read(f"age,Members (month end),{title}\n64,10,{cell}"))
    assert found == pytest.approx({"members": 10, "yearly pensions": 12_000})


def test_thousands_above_the_table_are_told(read):
    assert "units of 1,000" in read("Amounts in thousands\nage,count,pension\n64,10,1.2").notes[0]


@pytest.mark.parametrize(
    ("cell", "words"),
    [("", "is blank"), ("n/a", "is blank"), ("#REF!", "must be a number"), ("9 kr", "a number")],
)
@pytest.mark.parametrize("title", ["pension", "contribution"])
def test_the_scenario_never_stands_in_for_a_column_without_numbers(read, title, cell, words):
    with pytest.raises(InputError, match=f'"{title}" .*{words}'):
        read(f"age,count,{title}\n64,10,{cell}")


def test_a_column_of_words_is_only_listed(read):
    assert '"Benefit"' in read("age,count,Benefit\n64,10,Old age").readings[0]["left_out"][0]


def test_codes_and_years_may_have_a_point(read):
    chosen = read("year of birth,sex,count\n1961.0,1.0,10\n1961.0,2.0,5")
    assert by_age(chosen, sex="women") == {64: 5}


def test_a_life_table_is_no_population(read):
    with pytest.raises(InputError, match="survivors figures, and no members"):
        read("age,lx\n64,1000\n65,990")


# Pay

STAFF = """id,age,status,Pensionable salary,pension
1,64,active,30000,100
2,64,active,50000,100
3,64,deferred,99000,100
4,70,retired,n/a,100"""


def test_contributions_follow_the_pay_of_those_who_are_active(read):
    chosen = read(STAFF, contribution_share=0.1)
    assert by_age(chosen, "pay") == pytest.approx({64: 40_000})
    assert totals(chosen)["yearly pay"] == 80_000


def test_a_files_pay_buys_a_share_of_pay(tmp_path):
    keys = {".product": {"rule": "share-of-pay", "accrual": 0.02}, "contribution_share": 0.1}
    result = run(CASES / "base.toml", overrides(tmp_path, "members", STAFF, keys), paths=1, years=2)
    first = result.cohorts.filter(birth_year=1961, measure="first_pension")["median"][0]
    assert first == pytest.approx(100 + 0.02 * 80_000 / 3)


def test_a_payroll_is_for_the_whole_row(read):
    assert by_age(read("age,count,payroll\n64,4,100", contribution_share=0.1), "pay") == {64: 25}


def test_pay_that_the_scenario_has_no_use_for_is_told(read):
    chosen = read(STAFF)
    assert "yearly pay" not in totals(chosen)
    assert '"Pensionable salary" is not read' in chosen.notes[0]


def test_a_contribution_is_needed_only_if_nothing_else_gives_it(read):
    assert by_age(read("age,count,contribution\n64,1,5", contribution="none"), "contribution")
    each = {"members.women.contribution": 1, "members.men.contribution": 2}
    each["members.population"] = {"64": 10}
    assert plan(CASES / "base.toml", {"members.contribution": "none"} | each)
    for lacking in (
        lambda: read("age,count\n64,1", contribution="none"),
        lambda: plan(CASES / "base.toml", {"members.contribution": "none"}),
    ):
        with pytest.raises(InputError, match=re.escape("members.contribution is missing")):
            lacking()


def test_a_share_of_pay_replaces_the_files_contributions_with_a_note(read):
    chosen = read("age,count,salary,contribution\n64,1,50,5", contribution_share=0.2)
    assert "the file's contributions have no effect" in " ".join(chosen.notes)


# Previews


def test_the_preview_of_bands_is_what_a_scenario_reads():
    found = fundsim.inspect(CASES / "members-age-bands-by-letter.csv")
    assert found.kind == "population"
    assert found.totals == {"members": 600, "yearly pensions": 540_000}
    assert found.values["Lives"]["67"] == 60


def test_an_error_in_a_pensioners_salary_is_refused_with_advice_that_works(read):
    text = "age,count,salary,pension\n64,10,30000,900\n65,5,#N/A,1000\n"
    keys = {"contribution_share": 0.1}
    advice = r'"#N/A".* line 3.* clear the cell, or set leave_out = \["errors in pay"\]'
    with pytest.raises(InputError, match=advice):
        read(text, **keys)
    cleared = read(text.replace("#N/A", ""), **keys)
    left_out = read(text, leave_out=["errors in pay"], **keys)
    assert totals(cleared)["yearly pay"] == totals(left_out)["yearly pay"] == 300_000
    assert any("#N/A" in line for line in left_out.readings[0]["left_out"])
    with pytest.raises(InputError, match="It must be a number"):
        read(text.replace("#N/A", "ask"), leave_out=["errors in pay"], **keys)
