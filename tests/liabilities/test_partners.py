"""A partner's life is their own: it begins when the member retires, and ends at their own age."""

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.liabilities import Demography
from tests.helpers import ROOT, plan, run

BASE = ROOT / "tests/cases/2/base.toml"
FORCE = 0.05
STEADY = {
    "mortality": {"model": "makeham", "a": 0.02, "b": 0, "level": FORCE / 0.02},
    "curve.rate": 0,
    "members.contribution": 0,
    "members.maximum_age": 70,
    "members.opening_pensions": {"64": 1},
    "members.population": {"64": 1000},
}


def with_partner(years_younger=0):
    return {"members.partner": {"share": 0.6, "partnered": 0.5, "years_younger": years_younger}}


def value_at_65(years_younger, force=FORCE):
    """Of 1 a year to the member until 70, and then or sooner 0.3 to the partner until their 70."""
    years = np.arange(5 + max(years_younger, 0))
    member = np.exp(-force * years) * (years < 5)
    partner = np.exp(-force * years) * (years < 5 + years_younger)
    return member.sum() + 0.3 * np.sum((1 - member) * partner)


@pytest.mark.parametrize("years_younger", [-8, -2, 0, 3, 15])
def test_a_partner_is_paid_until_their_own_maximum_age(years_younger):
    price = 100 / fundsim.tariff(BASE, overrides=STEADY | with_partner(years_younger))["pension"][0]
    assert price == pytest.approx(np.exp(-FORCE) * value_at_65(years_younger))


def test_partners_are_still_paid_when_no_member_is_left():
    keys = STEADY | with_partner(10) | {"members.entrants": 10, "members.contribution": 1e-9}
    reserve = run(BASE, keys | {"members.opening_pensions": {"64": 1}}, years=9).outcomes["reserve"]
    # The members would be 73, so their partners have 7 payments left, of which one is today's.
    ahead = 0.3 * 1000 * np.exp(-FORCE) * np.exp(-FORCE * np.arange(8, 15)).sum()
    assert reserve[0] == pytest.approx(ahead, rel=1e-5)


@pytest.mark.parametrize("more", [{}, {"members.joining": {"61": 5}, "members.leaving": 0.1}])
def test_a_younger_partner_adds_no_members(more):
    keys = STEADY | more | {"members.entrants": 100, "members.population": "none"}
    keys |= {"members.entry_age": 60}
    alone, coupled = (
        Demography(plan(BASE, keys | partner, years=3).scenario.terms)
        for partner in ({}, with_partner(10))
    )
    for month in (0, 18, 36):
        assert coupled.headcount(month) == pytest.approx(alone.headcount(month))


def test_the_partner_of_an_opening_pensioner_may_have_died_since_the_retirement():
    keys = STEADY | with_partner() | {"members.population": {"68": 1000}}
    opening = fundsim.replay(BASE, overrides=keys).step().after.reserve
    alive = np.exp(-FORCE)
    assert opening == pytest.approx(1000 * (1 + alive + 0.3 * (1 - alive) * alive**4))


def test_a_partner_may_be_younger_than_the_entry_age():
    def pension(entry_age):
        keys = with_partner(5) | {"members.entry_age": entry_age, "members.population": {"64": 9}}
        return fundsim.tariff(BASE, overrides=keys).filter(age=64)["pension"][0]

    assert pension(64) == pytest.approx(pension(20))


def test_a_table_must_reach_down_to_the_partner():
    rates = {str(age): 0.05 for age in range(64, 71)}
    table = {"mortality": {"model": "table", "rates": rates, "measure": "probability"}}
    with pytest.raises(InputError, match=r"makes a partner 60 .* table starts at 64"):
        plan(BASE, STEADY | table | with_partner(5))


def test_past_contributions_paid_for_the_partner_too():
    keys = STEADY | with_partner(3) | {"members.opening_pensions": "none"}
    keys |= {"members.past_tariff_rate": 0, "members.contribution": 100}
    people = Demography(plan(BASE, keys | {"members.population": {"65": 9}}).scenario.terms)
    earned = people.opening_pensions[people.cohort_aged(65, 0)]
    assert earned == pytest.approx(100 / (np.exp(-FORCE) * value_at_65(3)))


def test_partners_live_longer_when_members_do():
    walk = fundsim.replay(BASE, overrides=STEADY | with_partner(3))
    walk.step()
    expected = 1000 * np.exp(-FORCE / 2) * value_at_65(3, FORCE / 2)
    assert walk.shock(longevity=0.5).after.reserve == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("contract", ["fund-on-pay", "solidarity-contract", "collective-dc"])
def test_every_contract_keeps_cohorts_for_their_younger_partners(contract):
    keys = {"members.maximum_age": 90, "members.partner.years_younger": 10}
    result = run(contract, keys, paths=3, years=3)
    assert np.isfinite(result.outcomes["reserve"].to_numpy()).all()
    assert result.cohorts["birth_year"].min() == 2025 - 89
