"""Worked cases of the three contracts, who gains under them, and that the tools work for them."""

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.config import load_scenario, plain
from fundsim.simulation.driver import simulate
from fundsim.simulation.record_outcomes import Recorder
from fundsim.studies.market_values import value_plans
from fundsim.studies.variants import designs
from tests.helpers import PAPER, after_every_event, events, on_returns, plan, run

CONTRACTS = ("solidarity-contract", "collective-dc", "sponsored-db")
STILL = {
    "market": {"model": "constant"},
    "curve": {"model": "flat", "rate": 0.02},
    "inflation": {"model": "constant", "rate": 0.02},
    "payments": {"every": "year", "timing": "arrears"},
    "risk_manager": {
        "risk": {"rule": "constant-mix", "share": 0},
        "estimate": {"model": "stated", "volatility": 0.1},
    },
}
YEARS = np.arange(1, 41)


def first_change(assets, keys):
    """Of a fund that will have these assets in a year, and then owe 1 a year for 40 years."""
    opening = np.sum(1.02 ** -(YEARS + 1.0))
    tables = STILL | {"liabilities": {"model": "cash-flows", "amounts": [0] + [1] * 40}}
    keys = keys | {"fund.funding_ratio": assets / 1.02 / opening}
    return run(tables, keys, years=1).outcomes["bonus"][0]


@pytest.mark.parametrize(
    ("change", "expected"),
    [(0, 0.03), (0.2, 0.040145), (-0.1, 0.023844), (-0.2, 0.016672), (-0.5, -0.19468)],
)
def test_the_lasting_increase(change, expected):
    keys = {"board.bonus.rule": "lasting-increase", "actuary.outlook.rate": 0.05}
    assert first_change(27.637043 * (1 + change), keys) == pytest.approx(expected, abs=5e-6)


def test_a_cut_is_spread_in_steps_that_do_not_grow():
    tables = STILL | {"liabilities": {"model": "cash-flows", "amounts": [1] * 40}}
    keys = {
        "board.bonus": {"rule": "lasting-increase", "cut_steps": 3},
        "actuary.outlook.premium": 0,
    }
    path = run(tables, keys | {"fund.funding_ratio": 0.8}, years=5).paths["bonus"][1:6].to_list()
    assert path[0] < -0.07
    assert path == pytest.approx([path[0]] * 3 + [0, 0], abs=1e-9)


@pytest.mark.parametrize(("ratio", "expected"), [(1.09, 0), (1.2, 0.010341), (1.3161, 0.02)])
def test_conditional_indexation(ratio, expected):
    keys = {"board.bonus.rule": "conditional-indexation", "actuary.outlook.rate": 0.052}
    assert first_change(27.355479 * ratio, keys) == pytest.approx(expected, abs=3e-6)


def test_the_policy_funding_ratio_is_abps(tmp_path):
    ratios = np.array(
        [120, 125.1, 122.7, 119.6, 125.6, 124.2, 125.5, 109.8, 110.9, 111.1, 114.1, 111.9, 112.7]
    )
    keys = on_returns(tmp_path, (ratios[1:] / ratios[:-1] - 1).tolist())
    keys |= {"risk_manager.risk": {"rule": "constant-mix", "share": 1}, "tax.rate": 0}
    keys |= {
        "fund.funding_ratio": 1.2,
        "board.bonus": {"rule": "conditional-indexation", "full_at": 1.3},
    }
    (meeting,) = events(PAPER, keys, action="bonus", years=1)
    assert "has averaged 117.8%" in meeting.explanation


def cohorts(population, pensions, **keys):
    """One member of each of some ages. All live until 87."""
    heads = {str(age): float(age in population) for age in range(20, 87)}
    members = {"entrants": 0, "contribution": 0, "maximum_age": 87, "population": heads}
    members["opening_pensions"] = dict(zip(map(str, population), pensions, strict=True))
    tables = STILL | {"liabilities": {"model": "cohorts"}, "members": members | keys}
    tables |= {"mortality": {"model": "makeham", "a": 0, "b": 0}, "board": {"every": "never"}}
    return tables | {"product": {"rule": "lifelong-guarantee", "guarantee_share": 1}}


def capitals_after(name, tables, keys, ages):
    for block, action in after_every_event(plan(tables, keys, years=1), 1):
        if action.name == name:
            by_age = block.books.values_by_age()
            return [by_age[age].item() for age in ages], block.books.surplus.item()
    raise AssertionError(name)


def test_old_rights_are_converted():
    tables, keys = cohorts((37, 62, 77), (1, 1, 1)), {"solidarity": {}, "fund.funding_ratio": 1.2}
    before, after = (
        capitals_after(name, tables, keys, (37, 62, 77))
        for name in ("opening", "change of contract")
    )
    assert np.divide(after[0], before[0]) == pytest.approx([1.236452, 1.222550, 1.126188], abs=1e-6)
    assert after[1] == pytest.approx(0, abs=1e-9)


def test_a_period_of_the_solidarity_contract():
    ages = (30, 40, 50)
    annuities = [np.sum(1.04 ** -np.arange(68.0 - age, 88 - age)) for age in ages]
    tables = cohorts(ages, np.divide([100, 300, 400], annuities).tolist())
    contract = {"protection": {"30": 0, "50": 1}, "exposure": {"30": 3, "40": 4 / 3, "50": 1}}
    contract["reserve"] = {"opening_share": 40 / 840, "payout": {"rule": "top-up"}}
    keys = {"solidarity": contract, "fund.funding_ratio": 1.05, "risk_manager.hedge.rule": "none"}
    keys |= {"curve.rate": 0.04, "curve.short_rate": 0.02, "market.excess_return": 1.08 / 1.02 - 1}
    capitals, reserve = capitals_after(
        "allocation", tables, keys | {"risk_manager.risk.share": 1}, ages
    )
    assert capitals == pytest.approx([111.867273, 322.156364, 429.156364], abs=1e-5)
    assert reserve == pytest.approx(44.02)


def test_future_premiums_count_as_capital_for_the_exposure():
    """With no interest, the young member has 100 + 10 in hand and 36 more premiums of 10 to pay."""
    tables = cohorts((30, 70), (5, 25), contribution=10)
    contract = {"counts_future_premiums": True, "reserve": {"excess_share": 0}}
    keys = {"solidarity": contract, "fund.funding_ratio": 1, "curve.rate": 0, "run.step": "year"}
    keys |= {
        "market.excess_return": 0.1,
        "risk_manager.risk.share": 1,
        "risk_manager.every": "year",
    }
    capitals, _ = capitals_after("allocation", tables, keys, (30, 70))
    assert capitals == pytest.approx([110 + 52.5 * 470 / 870, 400 + 52.5 * 400 / 870])


def test_a_fall_is_floored_spread_or_topped_up():
    def pensions(contract, move=-0.2):
        keys = {"solidarity": contract, "fund.funding_ratio": 1, "market.excess_return": move}
        result = run(cohorts((30, 70), (20, 25)), keys | {"risk_manager.risk.share": 1}, years=1)
        return result.paths["bonus"][1], result.metrics

    at_once, _ = pensions({})
    assert pensions({"spreading_years": 4})[0] == pytest.approx((1 + at_once) ** 0.25 - 1)
    reserve = {"opening_share": 0.1, "payout": {"rule": "top-up", "limit": 1}}
    assert pensions({"reserve": reserve})[0] == 0
    change, metrics = pensions({"exposure": {"30": 0.01, "70": 1}, "worst_return": -0.25})
    assert (change, metrics["floor_chance"].value) == (pytest.approx(-0.25), 1)


def test_the_old_contract_runs_until_the_day_of_conversion():
    keys = {"solidarity.starts": "2027-01-01", "board.every": "year", "fund.funding_ratio": 1.6}
    keys["board.bonus"] = {"threshold": 1.0, "fraction": 0.1}
    posted = {
        (event.date.year, posting.cause)
        for event in events("solidarity-contract", keys, years=4)
        for posting in event.postings
        if posting.cause in ("bonus", "conversion", "allocation")
    }
    assert posted == {
        (2025, "bonus"),
        (2026, "conversion"),
        (2027, "allocation"),
        (2028, "allocation"),
    }


@pytest.mark.slow
def test_a_bare_solidarity_contract_moves_no_value_between_cohorts():
    reserve = {"opening_share": 0, "excess_share": 0, "loss_share": 0}
    keys = {"solidarity": {"spreading_years": 1, "reserve": reserve, "worst_return": -0.99}}
    keys |= {"fund.funding_ratio": 1, "product.guarantee_share": 1, "expenses.per_member": 0}
    keys["solidarity.protection"] = {"25": 0, "70": 0.9}
    (found,) = value_plans([plan("solidarity-contract", keys, paths=4000, years=15)], "future", 1)
    assert run("solidarity-contract", keys, paths=4000, years=15).metrics["floor_chance"].value == 0
    for born, values in found.net_benefits.items():
        benefit = found.estimate(values)
        assert abs(benefit.value) <= 4 * benefit.se + 1e-9 * found["opening_assets"].value, born


@pytest.mark.slow
def test_flat_accrual_moves_value_from_young_to_old_and_pricing_by_age_moves_less():
    def transfers(product):
        keys = {"product": product, "fund.funding_ratio": 1.0, "expenses.per_member": 0}
        (found,) = value_plans([plan("collective-dc", keys, paths=1000, years=10)], "members", 1)
        return {
            born: each.mean() / found.members[born] for born, each in found.net_benefits.items()
        }

    flat, priced = transfers({"accrual": 0.019}), transfers({"rule": "age-priced"})
    assert flat[2000] < 0 < flat[1968]
    assert np.abs([*priced.values()]).sum() < np.abs([*flat.values()]).sum()


def sponsor_paid(ratio, sponsor, years=4):
    tables = STILL | {"liabilities": {"model": "index", "reserve": 100}, "sponsor": sponsor}
    keys = {
        "fund.funding_ratio": ratio,
        "curve.rate": 0,
        "inflation.rate": 0,
        "board.every": "never",
    }
    return run(tables, keys, paths=2000, years=years)


def test_a_recovery_plan_pays_a_deficit_off_within_its_cap():
    once = {"every": "never", "recovery_years": 2}
    assert sponsor_paid(0.9, once).outcomes["funding_ratio"][0] == pytest.approx(1)
    assert sponsor_paid(0.9, once | {"cap": 0.01}).metrics[
        "sponsor_worst_year_p95"
    ].value == pytest.approx(1)


def test_a_sponsor_fails_with_its_chance_and_pensions_are_cut_to_the_assets():
    result = sponsor_paid(0.8, {"cap": 0, "default_chance": 0.1})
    chance, failed = (
        result.metrics["sponsor_default_chance"],
        result.outcomes.filter(sponsor_defaults=1),
    )
    assert abs(chance.value - (1 - 0.9**4)) < 4 * chance.se
    assert (failed["cuts"].to_numpy(), failed["funding_ratio"].to_numpy()) == (
        pytest.approx(0.2),
        pytest.approx(1),
    )


def test_a_holiday_gives_the_sponsor_its_contributions_back_and_accrual_goes_on():
    keys = {"fund.funding_ratio": 2, "sponsor.default_chance": 0, "board.every": "never"}
    spared, paying = (
        run("sponsored-db", keys | {"sponsor.holiday_above": level}, paths=3, years=1).outcomes
        for level in (1.5, 5)
    )
    assert (spared["reserve"] == paying["reserve"]).all()
    assert (spared["sponsor_cost"] < 0).all()
    assert (paying["sponsor_cost"] >= 0).all()


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *((name, {"collateral.buffer": 0.01}) for name in CONTRACTS),
        (
            "solidarity-contract",
            {"solidarity": {"every": "month", "spreading_years": 1}, "members.men": {}},
        ),
        (
            "collective-dc",
            {"product.rule": "age-priced", "board": {"every": "quarter", "lag": "1 month"}},
        ),
        (
            "sponsored-db",
            {"sponsor": {"default_chance": 0.3, "lag": "1 month"}, "fund.funding_ratio": 0.9},
        ),
    ],
    ids=str,
)
def test_the_books_balance_and_a_path_is_the_same_alone(name, keys):
    chosen = plan(name, keys, paths=6, years=3)
    for block, _ in after_every_event(chosen, 6):
        assert np.abs(block.books.ledger.imbalance(hedging=False)).max() < 1e-10 * 3e10
    together, alone = (
        simulate(chosen, Recorder, paths).outcomes for paths in (range(6), range(4, 5))
    )
    assert {key: each[4] for key, each in together.items()} == {k: v[0] for k, v in alone.items()}


@pytest.mark.parametrize(
    ("name", "action", "words", "has_ratio"),
    [
        ("solidarity-contract", "allocation", "in excess return above cash", False),
        ("collective-dc", "bonus", "At the expected return, level pensions cost", False),
        ("sponsored-db", "bonus", "The funding ratio has averaged", True),
    ],
)
@pytest.mark.slow
def test_the_tools_work_and_show_what_matters(name, action, words, has_ratio, tmp_path):
    assert words in events(name, action=action, years=1)[0].explanation
    result = run(name, paths=20, years=2, out=tmp_path / "r")
    page = (tmp_path / "r/report.html").read_text(encoding="utf-8")
    assert ("Funding ratio at the end" in page) == ("funding_ratio" in repr(result)) == has_ratio
    assert fundsim.load(tmp_path / "r").headline == result.headline
    assert len(fundsim.statement(name, born=1960, paths=10, years=3).figures)
    shocked = fundsim.stress(
        name, shocks=["equities=-30%,rates=1%,longevity=10%"], paths=10, years=2
    )
    assert shocked.findings


@pytest.mark.slow
def test_the_study_of_five_contracts_has_those_scenarios(tmp_path):
    candidates, _ = designs([load_scenario("five-contracts")])
    for candidate, name in zip(candidates[2:], CONTRACTS, strict=True):
        own, other = plain(candidate.scenario), plain(load_scenario(name))
        assert {key for key in own if own[key] != other.get(key)} == {
            "name",
            "description",
            "run",
            "study",
        }
    study = fundsim.compare(
        "five-contracts", paths=20, years=2, price_of_delay=False, out=tmp_path / "s"
    )
    assert fundsim.load_study(tmp_path / "s")["sponsored DB"].values == study["sponsored DB"].values
    assert len({each.values["opening_assets"].value for each in study.variants}) == 1


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("collective-dc", {"actuary.outlook": "none"}, "actuary.outlook is missing"),
        ("fund-80-20", {"product.rule": "share-of-pay"}, "members.pay is missing"),
        ("solidarity-contract", {"product.rule": "three-way"}, "plain lifelong pension"),
        ("solidarity-contract", {"sponsor": {}}, "no deficit to repair"),
        ("solidarity-contract", {"solidarity.every": "month"}, 'needs every = "year"'),
        (
            "collective-dc",
            {"members.groups.all": {"share": 1, "product": {"rule": "variable-annuity"}}},
            "members.groups.all.product",
        ),
    ],
)
def test_parts_that_do_not_fit_are_refused(name, keys, words):
    with pytest.raises(InputError, match=words):
        plan(name, keys)
