"""What can be asked of a fund: pins and baselines, limits, groups, contracts, and their answers."""

import json

import pytest

import fundsim
from fundsim.core.registry import KINDS, choices, is_built_in
from fundsim.reports.display import document_of
from fundsim.web.controls import controls
from fundsim.web.document_data import document_data
from fundsim.web.form import form_data
from fundsim.web.question import Question
from fundsim.web.rebasing import adopted
from fundsim.web.uploads import Uploads
from tests.helpers import FLAGSHIP, PAPER
from tests.web.test_workbench import SLOWER, bench, finished

THREE_WAY = {"product.rule": "three-way"}
SEVENTY = THREE_WAY | {"product.guarantee_share": 0.7, "product.bonus_share": 0.1}


@pytest.fixture
def files(tmp_path):
    return Uploads(tmp_path)


def form(files, **question):
    return form_data(Question.of({"years": 2} | question), files)


def texts(document):
    return [
        (
            section["title"],
            [
                block.get("text") or block.get("points") or block.get("rows")
                for block in section["blocks"]
            ],
        )
        for section in document["sections"]
        if section["title"] != "All figures and assumptions"  # it lists the scenario's own files
    ]


@pytest.mark.slow
def test_the_answer_is_the_document_of_the_same_comparison(serve_workbench):
    limits = {"solvency": {"funding_ratio_below": 1.1, "year": 2, "at_most": 0.1}}
    address = serve_workbench(paths=40, years=3)
    answer = finished(address, {"changes": {"tax.rate": 0.1}, "limits": limits})
    funds = [
        fundsim.scenario(FLAGSHIP, overrides={"limits": limits, "tax.rate": rate})
        for rate in (0.153, 0.1)
    ]
    study = fundsim.compare(*funds, names=answer["names"], paths=40, years=3, workers=1)
    expected = json.loads(json.dumps(document_data(document_of(study))))
    assert texts(answer["document"]) == texts(expected)
    first_page = [each["title"] for each in expected["sections"] if each["reach"] == "first page"]
    assert {"What differs", "The board's limits", "Conclusion"} <= {*first_page}


def test_a_new_baseline_leaves_a_pinned_product_as_it_was_and_reaches_its_other_settings(files):
    question = Question.of({"years": 2, "pins": [THREE_WAY, SLOWER]})
    rebased = adopted(question, SEVENTY | {"tax.rate": 0.1}, files)
    baseline, product, slower = (each.scenario for each in rebased.candidates(files))
    assert [each.product.guarantee_share for each in (baseline, product, slower)] == [0.7, 0.6, 0.7]
    assert product.tax.rate == 0.1
    assert "60/20/20" in form_data(rebased, files)["pins"][0]


def test_a_variant_that_cannot_run_does_not_become_the_baseline(files):
    with pytest.raises(fundsim.InputError, match="sum to 1"):
        adopted(Question.of({}), THREE_WAY | {"product.guarantee_share": 0.7}, files)


def test_a_bad_baseline_in_a_bookmark_has_controls_that_mend_it(files):
    data = form(files, base={"tax.rate": 5})
    assert data["problem"]["of_baseline"]
    assert any(control["key"] == "tax.rate" for control in data["controls"])
    mended = adopted(
        Question.of({"base": {"tax.rate": 5}, "pins": [SLOWER]}), {"tax.rate": 0.1}, files
    )
    assert (mended.base, mended.pins) == ({"tax.rate": 0.1}, (SLOWER,))


def test_a_pins_fault_is_put_down_to_that_pin(files):
    problem = form(files, pins=[SLOWER, {"tax.rate": 5}], changes={"tax.rate": 0.1})["problem"]
    assert (problem["key"], problem["pin"]) == ("", 1)


@pytest.mark.parametrize(
    ("question", "words"),
    [
        (
            {"limits": {"limit_1": {"metric": "cut_chance", "at_most": 1.5}}},
            "is 150%, but must be from 0% to 100%.",
        ),
        (
            {"base": {"members.groups.low.share": 0.4, "members.groups.high.share": 0.5}},
            "low 40% + high 50% = 90%. They must sum to 100%.",
        ),
    ],
)
def test_a_bad_limit_or_group_is_explained_in_the_units_of_its_fields(files, question, words):
    assert form(files, **question)["problem"]["message"].endswith(words)


@pytest.mark.slow
def test_contracts_are_compared_over_whole_lives_for_a_pensioner_too(serve_workbench):
    address = serve_workbench(paths=6)
    question = {
        "fund": "fund-on-pay",
        "lifetimes": True,
        "base": {"members.maximum_age": 85, "members.entry_age": 25},
    }
    contracts = {
        each["title"]: each["changes"]
        for each in bench(address, "form", question=question)["contracts"]
    }
    assert contracts["Guarantee with bonus"] == {}
    changes = contracts["Collective defined contribution"]
    answer = finished(address, question | {"pins": [changes]})
    assert answer["names"][1] == "Collective defined contribution"

    funds = [
        fundsim.scenario("fund-on-pay", overrides=question["base"] | own) for own in ({}, changes)
    ]
    rows = fundsim.compare(*funds, lifetimes=True, paths=6, workers=1)[1].cohorts
    for born in (1950, 1995):
        life = answer["lives"][str(born)]
        (mean,) = (
            row
            for row in rows
            if row["birth_year"] == born and row["figure"].endswith("equivalent_0")
        )
        assert not life["is_cut_short"]
        assert life["headings"][0] == "Whole life: mean yearly pension"
        assert [row[0][0] for row in life["rows"]] == [
            f"{mean[each]:,.0f}" for each in ("baseline", "value")
        ]


def test_a_weekly_variant_says_why_the_baseline_has_moved(serve_workbench):
    answer = finished(
        serve_workbench(paths=5, years=1),
        {"fund": PAPER, "changes": {"risk_manager.every": "week"}},
    )
    in_sight = [each for each in answer["document"]["sections"] if each["closes"]]
    assert "The market moves every week in all variants" in str(in_sight)


def every_number():
    """Yields the control of each number, under every built-in model and rule."""
    places = {"market": "market", "curve": "curve", "mortality": "mortality", "product": "product"}
    for kind, table in places.items():
        for name in (name for name, cls in choices(kind).items() if is_built_in(cls)):
            yield from controls({table: {KINDS[kind].selector: name}, "members": {}, "sponsor": {}})


def test_every_number_has_a_unit_and_all_rates_are_in_per_cent():
    found = {each.key: each for each in every_number() if each.unit}
    units = {
        "%": ("curve.rates", "mortality.improvement", "trading.cost", "sponsor.cap", "curve.shift"),
        "years": ("members.pension_age", "sponsor.recovery_years"),
        "money": ("fund.assets", "members.contribution", "expenses.per_member"),
        "people": ("members.entrants",),
        "no unit": ("correlations.portfolio_rates", "market.alpha"),
    }
    assert all(found[key].unit == unit for unit, keys in units.items() for key in keys)
    shares = [each for each in found.values() if each.unit == "%"]
    assert [each.key for each in shares if (each.high or 0) > 20] == []
