"""What a refusal advises works, and gives the right figure, when it is pasted into the scenario."""

import re
import tomllib

import pytest

from fundsim import InputError
from tests.data.small_fund import by_month, dying_at, life_table, planned, q, survivors, totals

VALUE = r'\{[^}]*\}|\[[^\]]*\]|"[^"]*"|[\w-]+'


def advised(folder, table, text, key, answers="", keys=None):
    """Be refused, and paste the refusal's own words for a key. `answers` fill its blanks."""
    keys = keys or {}
    with pytest.raises(InputError) as refusal:
        planned(folder, table, text, keys)
    advice = re.search(rf"\b{key}(\.\w+)? = ({VALUE})", str(refusal.value))
    assert advice, refusal.value
    line = advice[0]
    for answer in answers.split():
        line = re.sub(r"\?|ROLE", answer, line, count=1)
    return planned(folder, table, text, keys | tomllib.loads(line))


@pytest.mark.parametrize(
    ("text", "key", "answers", "keys"),
    [
        ("age,count,Ydelse\n64,10,100", "columns", "pension", {}),
        ("age,count,Ydelse\n64,10,1000", "columns", "total_pension", {}),
        ("age,count,pension,Indskud\n64,10,100,7", "columns", "contribution", {}),
        ("age,count,pension,Indskud\n64,10,100,7", "leave_out", "", {}),
        ("age,count,total pension,total benefit\n64,10,1000,7", "columns", "", {}),
        (
            "age,women,men,pension women,benefit women,pension men\n64,4,6,100,7,100",
            "columns",
            "",
            {},
        ),
        ("Yrs,Sex,Heads,EUR\n64,F,10,100", "columns", "A B C D", {}),
        ("age,count,pension,contribution\n64,10,100,", "leave_out", "", {}),
        ("age,count,pension\n64,5,100\n65,5,100\n64-65,10,100", "leave_out", "", {}),
        ("Years,Heads\n63,5\nage,count,pension\n64,10,100", "leave_out", "", {}),
        ("age,sex,count,pension\n64,X,4,100\n64,Y,6,100", "sexes", "", {}),
        ("age,fund,count,pension\n64,A,10,100\n64,B,6,100", "rows", "", {}),
        ("age,count,pension\n64,10,100\nage,count,pension\n64,10,100", "cells", "", {}),
        ("age,count,pension\n60,5,100\n62,5,100", "insist", "", {}),
        ("age,count,pension,Income\n64,10,100,5", "columns", "pay", {"contribution_share": 0.1}),
    ],
)
def test_advice_on_members(tmp_path, text, key, answers, keys):
    found = totals(advised(tmp_path, "members", text, key, answers, keys))
    assert (found["members"], found["yearly pensions"]) == pytest.approx((10, 1000))


def test_a_title_that_could_be_two_columns_names_a_key_that_members_have(tmp_path):
    text = "age,count,Own pension,Other pension\n64,10,100,5"
    with pytest.raises(InputError, match=r"Set columns\.pension to one"):
        planned(tmp_path, "members", text, {"columns": {"pension": "pension"}})


def twice(first, second):
    """Two life tables in one, which only a column without a title tells apart."""
    other = life_table("", lambda _: second, lambda age: q(age) / 2)
    return life_table("age,,qx", lambda _: first, q) + other


@pytest.mark.parametrize(
    ("text", "key", "answers", "keys"),
    [
        (life_table("age,alive", survivors), "measure", "", {"measure": "probability"}),
        (life_table("Yrs,qx", q), "columns", "A B", {}),
        (life_table("age,qx", q) + "\nAll,0.02", "leave_out", "", {}),
        (twice("Own", "Other"), "rows", "", {}),
        (twice("a", "b").replace("age,,", "age,sex,"), "rows", "a", {"sex": "men"}),
    ],
    ids=["survivors", "titles", "stray row", "two tables", "codes for sex"],
)
def test_advice_on_life_tables(tmp_path, text, key, answers, keys):
    chosen = advised(tmp_path, "mortality", text, key, answers, keys)
    assert dying_at(chosen, 70) == pytest.approx(q(70))


@pytest.mark.parametrize(
    ("text", "key", "answers", "keys"),
    [
        ("year,paid\n2025,1200\n2026,2400", "first_year_starts", "", {".run.start": "2025-07-01"}),
        (
            "year,paid\n2025/26,1200\n2026/27,2400",
            "first_year_starts",
            "",
            {".run.start": "2025-07-01"},
        ),
        ("year,paid\n2026,1200\n2027,2400", "first_year_starts", "", {}),
        ("year,paid\n0,1200\n1,2400", "first_year_starts", "", {}),
        ("year,paid\n2024,7\n2025,1200\n2026,2400", "leave_out", "", {}),
        ("year,paid\n1,-1200\n2,-2400", "columns", "B", {}),
        ("year,paid,other\n1,-1200,1\n2,-2400,1", "columns", "B", {"column": "paid"}),
        ("year,a,b,c\n1,1000,300,100\n2,2000,500,100", "columns", "a b c", {}),
        ("When,Paid\n1,1200\n2,2400", "columns", "A B", {}),
    ],
)
def test_advice_on_payments(tmp_path, text, key, answers, keys):
    paid = by_month(advised(tmp_path, "liabilities", text, key, answers, keys))
    assert paid[:24] == pytest.approx([100] * 12 + [200] * 12)


def test_receipts_that_have_a_minus_are_not_paid_out(tmp_path):
    text = "year,out,in\n1,1300,-100\n2,2500,-100"
    with pytest.raises(InputError, match="List that column among the payments"):
        planned(tmp_path, "liabilities", text, {"columns": {"payments": "out", "receipts": "in"}})
    chosen = planned(tmp_path, "liabilities", text, {"columns": {"payments": ["out", "in"]}})
    assert totals(chosen) == pytest.approx({"payments": 3600})
