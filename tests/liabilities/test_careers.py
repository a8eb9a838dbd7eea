"""Pay, late joiners, leavers and partners."""

import numpy as np
import pytest

from fundsim import InputError, tariff
from fundsim.liabilities import Demography
from tests.helpers import FLAGSHIP, plan, run

PLAIN = {
    "market": {"model": "constant"},
    "curve": {"model": "flat", "rate": 0},
    "inflation": {"model": "constant", "rate": 0.02},
    "risk_manager.risk": {"rule": "constant-mix", "share": 0},
    "board.every": "never",
    "mortality": {"model": "makeham", "a": 0, "b": 0},
    "product": {"rule": "share-of-pay", "accrual": 0.02},
    "members": {"entrants": 100, "entry_age": 60, "pension_age": 65, "maximum_age": 70},
    "members.opening_pensions": {"60": 0, "65": 10},
    "members.pay": 100,
    "members.contribution_share": 0.1,
}


def born_1965(keys):
    rows = run(FLAGSHIP, PLAIN | keys, years=6).cohorts.filter(birth_year=1965).to_dicts()
    return {row["measure"]: row["median"] for row in rows}


def test_the_replacement_rate_is_the_first_pension_over_final_pay():
    expected = 0.02 * sum((1.02 * 1.01) ** year for year in range(5)) / 1.02**5 / 1.01**4
    assert born_1965({"members.pay_growth": 0.01})["replacement_rate"] == pytest.approx(expected)


def test_leavers_keep_what_they_have_earned():
    found = born_1965({"members.leaving": 0.1, "inflation.rate": 0})
    leaving = np.array([0.1 * 0.9**year for year in range(4)])
    assert found["active_first_pension"] == pytest.approx(10)
    assert found["deferred_first_pension"] == pytest.approx(
        np.average([2, 4, 6, 8], weights=leaving)
    )
    assert found["real_first_pension"] == pytest.approx(2 * sum(0.9**year for year in range(5)))


def test_late_joiners_pay_and_count_from_the_day_that_they_join():
    keys = {"members.joining": {"63": 50}, "inflation.rate": 0}
    assert born_1965(keys)["real_first_pension"] == pytest.approx((100 * 10 + 50 * 4) / 150)
    people = Demography(plan(FLAGSHIP, PLAIN | keys).scenario.terms)
    assert [people.headcount(month) for month in (0, 36)] == pytest.approx([3 * 100 + 7 * 150] * 2)


def test_a_partners_pension_costs_its_reversionary_annuity():
    keys = PLAIN | {
        "mortality": {"model": "makeham", "a": 0.02, "b": 0, "level": 1, "improvement": 0},
        "payments.every": "year",
    }
    lifelong = {"product": {"rule": "lifelong-guarantee"}}
    single, joint = (
        tariff(FLAGSHIP, overrides=keys | lifelong | more)["pension"][0]
        for more in ({}, {"members.partner": {"share": 0.6, "partnered": 0.5}})
    )
    alive = np.exp(-0.02 * np.arange(5))
    assert single / joint == pytest.approx(1 + 0.3 * np.sum((1 - alive) * alive) / alive.sum())


def people_of(tmp_path, text):
    (tmp_path / "members.csv").write_text(text, encoding="utf-8")
    members = {"file": tmp_path / "members.csv", "entrants": 0, "contribution_growth": 0}
    return plan(FLAGSHIP, {"members": members}, years=2)


ROWS = "age,status,count,pension,contribution\n"
ROWS += "66,Active,30,100,10\n66,deferred,10,20,0\n67,retired,5,90,0\n"


def test_a_file_gives_each_groups_status(tmp_path):
    chosen = people_of(tmp_path, ROWS)
    people = Demography(chosen.scenario.terms)
    row = people.cohort_aged(66, 0)
    assert people.sizes[row] * people.contribution(row, 0) == pytest.approx(300)
    assert chosen.readings[0]["totals"]["deferred"] == 10
    assert people.careers[row].opening_rights == pytest.approx(3000 / 3200)


def test_an_unknown_status_is_refused_and_early_pensioners_get_a_note(tmp_path):
    with pytest.raises(InputError, match=r'status that is not understood, such as "sick" \(line 3'):
        people_of(tmp_path, ROWS.replace("deferred", "sick"))
    notes = people_of(tmp_path, ROWS.replace("deferred", "pensioner")).notes
    assert any("10 retired members who are below the pension age" in note for note in notes)
