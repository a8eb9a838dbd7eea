"""A user's files: their cards, their use in a fund, and that none is lost."""

import re
import sys
import unicodedata

import pytest

from fundsim.core.registry import name_of
from fundsim.web.question import Question
from fundsim.web.uploads import Uploads, name_from
from tests.web import own_fund
from tests.web.test_workbench import CASES, bench, refusal, sent, upload

CURVE = (CASES / "curve-ecb.csv").read_bytes()
OTHER_CURVE = b"maturity,rate (%)\n1,1.5\n30,2.5\n"
LIFE_TABLE = own_fund.FILES["dødelighed.csv"]
ZERO_YEARLY = {"quotes": "zero", "compounding": "yearly"}
SYNTAX = re.compile(r" = |\[[a-z_.]+\]|[Ss]et [a-z_]+ to")


@pytest.fixture
def address(serve_workbench, tmp_path):
    return serve_workbench(folder=tmp_path, paths=10, years=2)


def tell(address, name, **answers):
    return bench(address, "tell", name=name, answers=answers)


def asked(card):
    return {question["name"]: question["value"] for question in card["questions"]}


def used(address, tmp_path, name, **question):
    """Puts a file into the baseline, and gives the new question with that baseline."""
    question |= bench(address, "adopt", question=question, file=name)
    return question, Question.of(question).baseline(Uploads(tmp_path))


@pytest.mark.parametrize(
    ("text", "field", "answer", "pensions"),
    [
        ("age;count;pension\n70;2;1.500\n71;1;987\n", "decimal", "comma", 3987),
        ("age;count;pension\n70;2;1.500\n71;1;987\n", "decimal", "point", 990),
        (
            "date of birth,sex,pension\n01/02/1950,F,10\n03/04/1951,M,5\n",
            "date_order",
            "day-first",
            15,
        ),
        (
            "date of birth,sex,pension\n1950-02-01,F,10\n1951-02-01,M,\n",
            "leave_out:blank pensions",
            True,
            10,
        ),
        (
            "age,sex,count,pension\n70,A,1,10\n70,B,1,5\n",
            "sexes",
            [{"label": "A", "value": "women"}, {"label": "B", "value": "men"}],
            15,
        ),
        (
            "age,aktive,pension\n70,2,10\n71,1,5\n",
            "columns",
            [{"label": "count", "value": "B"}],
            25,
        ),
    ],
)
def test_what_a_file_leaves_open_is_asked_with_a_field(address, text, field, answer, pensions):
    card = upload(address, "members.csv", text.encode(), kind="members")
    assert field in asked(card)
    assert not card["is_ready"]
    assert not SYNTAX.search(" ".join([card.get("problem", ""), *card.get("warnings", [])]))
    card = tell(address, "members.csv", **{field: answer})
    assert card["is_ready"], card
    assert card["totals"]["yearly pensions"] == pensions
    assert asked(card)[field] == answer


def test_no_card_shows_scenario_syntax(address):
    texts = [
        b"no table here",
        b"a,b\n1,2\n3,4\n",
        b"maturity,rate (%)\n1,2\n10,45\n",
        b"age,qx\n1,7\n",
    ]
    for number, text in enumerate(texts):
        for kind in (None, "members", "mortality", "curve", "cash-flows", "assumptions"):
            card = upload(address, f"{number}.csv", text, kind=kind)
            shown = " ".join([card.get("problem", ""), *card.get("warnings", [])])
            assert not SYNTAX.search(shown), shown


def test_the_chosen_column_is_drawn_and_answers_last(address, serve_workbench, tmp_path):
    assert not upload(address, "curve.csv", own_fund.FILES["curve.csv"])["is_ready"]
    tell(address, "curve.csv", quotes="zero")
    tell(address, "curve.csv", column="Denmark (%)")
    upload(address, "other.csv", CURVE)
    card = bench(serve_workbench(folder=tmp_path), "uploads")[0]
    assert asked(card) == {"column": "Denmark (%)", "quotes": "zero", "compounding": None}
    (line,) = card["chart"]["data"]
    assert line["y"] == pytest.approx([100 * rate for rate in own_fund.RATES.values()])


def test_a_daily_file_offers_its_days(address):
    text = b"Date,1 Yr,10 Yr\n2024-12-30,1.1,2.1\n2024-12-31,1.2,2.2\n"
    assert "date" in asked(upload(address, "daily.csv", text))
    assert tell(address, "daily.csv", date="2024-12-30")["chart"]["data"][0]["y"] == [1.1, 2.1]
    for day, words in (("2023-01-01", "no row"), ("30 Dec", "not understood")):
        card = tell(address, "daily.csv", date=day)
        assert words in card["problem"]
        assert asked(card)["date"] == day


def test_a_curve_keeps_the_curves_other_settings_and_none_of_the_last_files(address, tmp_path):
    upload(address, "first.csv", own_fund.FILES["curve.csv"])
    tell(address, "first.csv", column="Denmark (%)", cells="A1:C50", **ZERO_YEARLY)
    upload(address, "second.csv", OTHER_CURVE)
    tell(address, "second.csv", **ZERO_YEARLY)
    question, _ = used(
        address,
        tmp_path,
        "first.csv",
        base={"curve.model": "g2", "curve.rates": {"1": 0.01}, "curve.volatility": 0.004},
    )
    question["base"]["curve.opening.beyond"] = 20
    curve = used(address, tmp_path, "second.csv", **question)[1].curve
    assert (name_of(curve), curve.volatility) == ("g2", 0.004)
    opening = curve.opening
    assert (opening.file.name, opening.column, opening.cells, opening.beyond) == (
        "second.csv",
        "rate (%)",
        None,
        20,
    )


def test_a_life_table_keeps_the_improvement_until_a_scale_replaces_it(address, tmp_path):
    upload(address, "life.csv", LIFE_TABLE)
    upload(address, "scale.csv", own_fund.FILES["forbedringer.csv"], kind="improvements")
    assert "Answer the questions" in refusal(address, "adopt", question={}, file="life.csv")
    assert "go with a life table" in refusal(address, "adopt", question={}, file="scale.csv")
    tell(address, "life.csv", kind="mortality", measure="intensity", year=2012)
    question, fund = used(address, tmp_path, "life.csv")
    assert fund.mortality.women.improvement == fund.mortality.men.improvement == 0.0122
    men = used(address, tmp_path, "scale.csv", **question)[1].mortality.men
    assert (men.improvement, men.scale.file.name, men.file.name) == (0, "scale.csv", "life.csv")


def test_a_file_that_the_fund_cannot_run_with_is_not_said_to_be_used(address):
    upload(address, "old.csv", (CASES / "mortality-plain.csv").read_bytes())
    tell(address, "old.csv", year=2020)
    for as_a_change in (False, True):
        error = refusal(address, "adopt", question={}, file="old.csv", as_a_change=as_a_change)
        assert error.startswith("old.csv is not used.")
        assert "starts at 50" in error


def test_members_are_not_put_into_an_example_in_silence(address):
    card = upload(address, "members.csv", b"age,count,pension\n70,2,10\n71,1,5\n")
    assert "Set up a fund" in refusal(address, "adopt", question={}, file="members.csv")
    (caution,) = bench(address, "form", question={"base": card["changes"]})["cautions"]
    assert "92,000 more join each year" in caution


@pytest.mark.parametrize(
    "content", [b"", b" \n", b"%PDF-1.7 and more", CURVE[:20], b"PK\x03\x04 cut"]
)
def test_a_file_that_cannot_be_read_replaces_none(address, tmp_path, content):
    upload(address, "curve.csv", CURVE)
    assert "The earlier file of that name is kept" in refusal(
        address, "upload", **sent("curve.csv", content)
    )
    assert (tmp_path / "curve.csv").read_bytes() == CURVE


def test_a_good_file_replaces_one_only_while_that_is_not_in_use(address, tmp_path):
    upload(address, "curve.csv", OTHER_CURVE)
    tell(address, "curve.csv", cells="A1:B3")
    card = upload(address, "curve.csv", CURVE)
    assert "has replaced" in card["receipt"]
    assert "cells" not in asked(card)

    question, _ = used(address, tmp_path, "curve.csv")
    bench(address, "form", tab="two", question=question)
    assert "a page that is open" in refusal(address, "remove", name="curve.csv")
    assert upload(address, "CURVE.csv", OTHER_CURVE)["name"] == "CURVE (2).csv"
    bench(address, "keep-fund", question=question, name="Ours")
    bench(address, "leave", tab="two")
    assert 'the fund "Ours"' in refusal(address, "remove", name="curve.csv")
    assert (tmp_path / "curve.csv").read_bytes() == CURVE


with_any_letters = pytest.mark.skipif(
    sys.getfilesystemencoding() != "utf-8", reason="this locale limits the names of files"
)


@pytest.mark.parametrize(
    "name",
    [
        "rates, final.csv",
        "[2024] rates (1).csv",
        pytest.param("Åre re\u0301ntes.csv", marks=with_any_letters),
        "50% & more #2.csv",
    ],
)
def test_ordinary_names_are_taken(address, tmp_path, name):
    card = upload(address, name, CURVE)
    assert card["name"] == unicodedata.normalize("NFC", name)
    assert used(address, tmp_path, card["name"])[1].curve.opening.file.name == card["name"]


def test_a_name_that_the_locale_cannot_spell_is_refused_or_respelt(address, monkeypatch):
    monkeypatch.setattr(sys, "getfilesystemencoding", lambda: "ascii")
    assert "UTF-8 locale" in refusal(address, "upload", **sent("Åre.csv", CURVE))
    assert name_from("Sømænd") == "S-m-nd"
