"""Members who differ: their rows, their tariff, and who pays whom."""

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import fundsim
from fundsim.simulation.run import execute
from tests.helpers import FLAGSHIP, LEE_CARTER, THREE_WAY, VARIED, plan, run, same_numbers
from tests.liabilities.small_funds import (
    AT_64,
    BASE,
    BY_INCOME,
    CONTRACTS,
    HALVES,
    events_of,
    mean_of,
    moved,
    opening_reserve,
)

ALIKE = {"members.groups": {"a": {"share": 0.2}, "b": {"share": 0.5}, "c": {"share": 0.3}}}
BY_GROUP = {"actuary.tariff_by_group": True}
EVERY_CONTRACT = pytest.mark.parametrize(("source", "keys"), CONTRACTS.values(), ids=CONTRACTS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "keys"),
    [*CONTRACTS.values(), (THREE_WAY, VARIED["sexes"]), (THREE_WAY, VARIED["reforms"])],
    ids=[*CONTRACTS, "sexes", "reforms"],
)
def test_groups_that_are_all_alike_give_the_figures_of_a_fund_without_groups(source, keys):
    keys = keys | {"board.lag": "2 months"}
    whole, split = (run(source, keys | each, paths=6, years=4) for each in ({}, ALIKE))
    assert_frame_equal(whole.outcomes, split.outcomes, rel_tol=1e-8, abs_tol=1e-8)
    amounts = ["measure", "birth_year", "age", "mean", "median"]
    one, other = (
        each.cohorts.filter(~each.cohorts["measure"].str.contains(": "))[amounts]
        for each in (whole, split)
    )
    assert_frame_equal(one, other, rel_tol=1e-4, abs_tol=1e-2)


def test_the_opening_reserve_is_the_sum_of_the_groups_as_separate_funds():
    keys = {"members.population": {30: 1000, 95: 200}, "members.partner.share": 0.5}
    groups = {"low": (0.3, 1.35, 0.6), "high": (0.7, 0.72, 1.4)}
    tables = {
        name: {"share": share, "mortality": mortality, "pay": pay}
        for name, (share, mortality, pay) in groups.items()
    }
    apart = [
        share * pay * opening_reserve(FLAGSHIP, keys | {"mortality.level": 0.77 * mortality})
        for share, mortality, pay in groups.values()
    ]
    together = opening_reserve(FLAGSHIP, keys | {"members.groups": tables})
    assert together == pytest.approx(sum(apart), rel=1e-9)


@pytest.mark.parametrize(("times", "price"), [(1, 11.418793), (1.35, 10.052735), (0.72, 12.933489)])
def test_a_pension_is_worth_what_the_groups_mortality_says(times, price):
    keys = AT_64 | {"members.groups.all": {"share": 1, "mortality": times}}
    assert opening_reserve(BASE, keys) / 1e6 == pytest.approx(price, abs=5e-7)


def test_on_one_tariff_the_short_lived_pay_for_the_long_lived():
    table = fundsim.tariff(BASE, overrides=AT_64 | HALVES)
    assert table["group"].to_list() == ["low", "high"]
    assert table["pension"].to_list() == pytest.approx([8.700864] * 2, abs=5e-7)
    assert table["value"].to_list() == pytest.approx([100 - 12.5325, 100 + 12.5325], abs=5e-5)
    groups = run(BASE, AT_64 | HALVES, years=2).groups
    assert mean_of(groups, "tariff_gain_share", 1961, group="low") == pytest.approx(-0.125325, 1e-5)
    assert mean_of(groups, "tariff_gain", 1961, group="high") == pytest.approx(0.125325, 1e-5)


def test_on_a_tariff_by_group_each_gets_what_it_pays_for():
    table = fundsim.tariff(BASE, overrides=AT_64 | HALVES | BY_GROUP)
    assert table["pension"].to_list() == pytest.approx([100 / 10.052735, 100 / 12.933489], 1e-7)
    assert table["value"].to_list() == pytest.approx([100, 100])


def test_a_tariff_by_group_can_begin_on_a_date():
    reform = {"changes.reform": {"on": "2026-01-01", "actuary": {"tariff_by_group": True}}}
    keys = HALVES | reform | {"members.entry_age": 60, "members.population": {60: 1000}}
    gains = moved(events_of(keys, 2), "contribution", "surplus")
    assert gains[0] > 50
    assert gains[0] == pytest.approx(-gains[1])
    assert gains[2:] == pytest.approx([0, 0], abs=1e-6)


def test_a_group_retires_early_for_the_same_value_and_alone_gets_the_pensioners_bonus():
    keys = {
        "members.entry_age": 60,
        "members.population": {62: 1000},
        "members.contribution": 0,
        "members.groups": {
            "early": {"share": 0.5, "retirement_shift": -2},
            "usual": {"share": 0.5},
        },
        "board.pensioner_bonus": {"rule": "band", "rate": 0.01, "low": 1.0, "high": 2},
    }
    events = events_of(keys, 4)
    retirements = {e.agent: e.date.year for e in events if e.action == "retirement"}
    assert retirements == {"cohort 1963, early": 2026, "cohort 1963, usual": 2028}
    assert moved(events, "recalculation", "surplus") == pytest.approx([0])
    groups = run(BASE, keys, years=4).groups
    assert mean_of(groups, "first_pension", 1963, group="usual") == pytest.approx(1000)
    first = mean_of(groups, "first_pension", 1963, group="early")
    assert first < 900
    path = fundsim.replay(BASE, overrides=keys, years=4).run()
    assert path.pensions(1963, "early")[-1][1] == pytest.approx(first * 1.01**3, rel=1e-6)
    assert path.pensions(1963, "usual")[-1][1] == pytest.approx(1010)


def test_a_group_buys_its_own_product():
    own = {"members.groups.high.product": {"rule": "lifelong-guarantee", "guarantee_share": 0.5}}
    table = fundsim.tariff(BASE, overrides=AT_64 | HALVES | own)
    assert table["pension"].to_list() == pytest.approx([8.700864, 8.700864 / 2], abs=5e-7)


def test_under_solidarity_a_group_without_exposure_gets_no_excess_return():
    profiles = {"safe": {"share": 0.5, "risk_profile": 0}, "bold": {"share": 0.5}}
    keys = {
        "members.groups": profiles,
        "curve": {"model": "flat", "rate": 0.03},
        "inflation": {"model": "constant"},
        "solidarity.reserve": {"opening_share": 0, "excess_share": 0, "loss_share": 0, "cap": 0},
    }
    rows = run("solidarity-contract", keys, paths=40, years=3).groups
    spread = {
        row["group"]: row["p95"] / row["p05"] - 1
        for row in rows.filter(measure="first_pension", birth_year=1960).to_dicts()
    }
    assert spread["safe"] == pytest.approx(0, abs=1e-5)
    assert spread["bold"] > 0.1


@pytest.mark.slow
@EVERY_CONTRACT
def test_nothing_leaks_and_the_groups_add_up_to_their_cohort(source, keys):
    keys = keys | BY_INCOME | {"lump_sum.share": 0.1, "board.lag": "2 months"}
    found = fundsim.value(source, overrides=keys, paths=1000, years=5, workers=1)
    assert any("The books add up" in sentence for sentence in found.findings)
    groups = found.tables["cohorts_by_group"].filter(figure="net_benefit")
    for cohort in found.tables["cohorts"].to_dicts():
        own = groups.filter(birth_year=cohort["birth_year"])
        in_all = (own["value"] * own["members"]).sum()
        assert in_all == pytest.approx(cohort["net_benefit"] * cohort["members"], rel=1e-6, abs=50)


@pytest.mark.slow
@EVERY_CONTRACT
def test_without_randomness_nothing_leaks_at_all(source, keys):
    calm = {"curve": {"model": "flat", "rate": 0.03}, "market.volatility": 0}
    calm |= {"inflation": {"model": "constant"}, "market_portfolio.volatility": 0}
    calm |= {"risk_manager.estimate": {"model": "stated", "volatility": 0.1}}
    keys = keys | BY_INCOME | calm | {"lump_sum": {"share": 0.2, "take_up": 0.5}}
    found = fundsim.value(source, overrides=keys, paths=2, years=4, workers=1)
    assert abs(found.values["leakage"].value) < 1e-7 * found.values["opening_assets"].value


@pytest.mark.slow
def test_a_path_is_the_same_in_any_block_and_in_the_stepper():
    keys = BY_INCOME | {
        "members.groups.high.product": {"rule": "variable-annuity", "smoothing_years": 3},
        "members.groups.middle.product": {"rule": "life-cycle", "glide_path": {40: 1, 66: 0.2}},
        "members.deaths": "random",
        "members.partner.share": 0.5,
        "mortality": LEE_CARTER,
        "lump_sum.share": 0.1,
    }
    chosen = plan(FLAGSHIP, keys, paths=5, years=3)
    whole = execute(chosen, workers=1)
    assert same_numbers(whole, execute(chosen, workers=1, block_size=2))
    last = fundsim.replay(chosen.scenario, 3).run().event.after
    assert last.surplus == whole.outcomes["surplus"][3]


def test_a_result_and_a_study_keep_their_groups(tmp_path):
    result = run(BASE, AT_64 | HALVES, years=3, out=tmp_path / "run")
    assert fundsim.load(tmp_path / "run").groups.equals(result.groups)
    assert "Born in 1961, by group" in (tmp_path / "run/report.html").read_text("utf-8")
    vary = {"actuary.tariff_by_group": [False, True]}
    study = fundsim.sweep(BASE, vary, overrides=AT_64 | HALVES, years=3, out=tmp_path / "study")
    rows = fundsim.load_study(tmp_path / "study").tables["groups"]
    gain = rows.filter(variant=study[1].name, figure="real_first_pension_median", group="low")
    assert gain["difference"][0] == pytest.approx((1 / 10.052735 - 0.08700864) / 1.02, rel=0.03)
    assert '12.5% less than their price to the group "low"' in str(study)


def test_a_statement_is_for_one_group_and_shows_all():
    keys = AT_64 | HALVES | {"members.groups.high.pay": 2}
    found = fundsim.statement(BASE, born=1961, group="high", overrides=keys, years=3)
    assert found.contribution == 2
    assert mean_of(found.figures, "first_pension", 1961) == pytest.approx(2000 + 2 * 0.08700864)
    assert set(found.groups["group"]) == {"low", "high"}
    with pytest.raises(fundsim.InputError, match=r'no group "hihg".*high'):
        fundsim.statement(BASE, born=1961, group="hihg", overrides=keys)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"a": {"share": 0.5}, "b": {"share": 0.4}}, r"a 0.5 \+ b 0.4 = 0.9. They must sum to 1"),
        ({"a": {"share": 1}, "b": {}}, "groups.b.share is missing"),
        ({"a": {}}, "groups.a.share is missing"),
        ({"a": {"share": 0.5}, "A": {"share": 0.5}}, "is taken"),
        ({str(n): {"share": 1 / 21} for n in range(21)}, "at most 20"),
        ({"a": {"share": 1, "retirement_shift": -5}}, "groups.a.retirement_shift"),
    ],
)
def test_groups_that_cannot_be_are_refused(groups, words):
    with pytest.raises(fundsim.InputError, match=words):
        plan(BASE, AT_64 | {"members.groups": groups, "members.entry_age": 60})


@pytest.mark.parametrize(
    ("source", "keys", "idle"),
    [
        (FLAGSHIP, BY_GROUP, "actuary.tariff_by_group"),
        ("sponsored-db", HALVES | BY_GROUP, "actuary.tariff_by_group"),
        (FLAGSHIP, HALVES | {"members.groups.low.risk_profile": 0.5}, "low.risk_profile"),
    ],
)
def test_a_key_of_groups_that_does_nothing_gets_a_note(source, keys, idle):
    assert any(f"{idle} has no effect" in note for note in plan(source, keys, years=1).notes)


def in_a_file(tmp_path, text):
    (tmp_path / "members.csv").write_text(text, "utf-8")
    groups = {"low": {"mortality": 1.35}, "high": {"mortality": 0.72}}
    return {"members.file": str(tmp_path / "members.csv"), "members.groups": groups}


@pytest.mark.parametrize(
    "text",
    [
        "age,group,count,pension\n64,low,3,100\n64,High,1,400\n",
        "id,age,Income group,pension\n1,64,low,50\n2,64,LOW,150\n3,64,low,100\n4,64,high,400\n",
        "age,sex,group,count,pension\n64,F,low,3,100\n64,M,high,1,400\n",
    ],
    ids=["counts", "persons", "sexes"],
)
def test_groups_come_from_a_column_of_the_file(tmp_path, text):
    keys = in_a_file(tmp_path, text)
    assert opening_reserve(BASE, keys) == pytest.approx(300 * 10.052735 + 400 * 12.933489, 1e-7)
    (reading,) = plan(BASE, keys).readings
    assert reading["totals"]["in the group low"] == 3


def test_an_unknown_group_in_a_file_is_refused_by_its_line(tmp_path):
    keys = in_a_file(tmp_path, "age,group,count,pension\n64,low,3,100\n64,middle,1,400\n")
    with pytest.raises(fundsim.InputError, match=r'"middle" \(line 3\).*one of low, high'):
        plan(BASE, keys)


def test_a_file_without_groups_is_divided_by_their_shares(tmp_path):
    keys = in_a_file(tmp_path, "age,count,pension\n64,4,100\n")
    with pytest.raises(fundsim.InputError, match=r"share is missing.*columns = . group"):
        plan(BASE, keys)
    expected = np.dot([200, 200], [10.052735, 12.933489])
    assert opening_reserve(BASE, keys | HALVES) == pytest.approx(expected, 1e-7)
