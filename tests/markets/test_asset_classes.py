"""A market from a table of assumptions."""

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.core.ticks import YEAR
from fundsim.markets.class_table import arithmetic_return, compound_return
from fundsim.simulation.market import apply_shock
from fundsim.simulation.open_block import opened
from fundsim.simulation.opening_markets import open_economy
from fundsim.simulation.other_assumptions import costs, risk_premia, volatility
from fundsim.studies.market_values import value_plans
from tests.assets.small_funds import INVESTED, closes
from tests.helpers import DATA, plan, run, within_noise

BALANCED = "balanced-fund"


def yearly_returns(chosen, paths, years):
    """By class: total returns by year and path."""
    names = chosen.allocation.assets
    economy = open_economy(chosen.scenario, names, range(paths))
    growth = np.ones((len(names), years, paths))
    for year in range(years):
        for step in economy.advance(YEAR):
            growth[:, year] *= [1 + step.cash + step.by_asset[name] for name in names]
    return dict(zip(names, growth - 1, strict=True))


def test_compound_and_arithmetic_returns():
    assert compound_return(0.07, 0.16) == pytest.approx(0.058234, abs=1e-6)
    assert arithmetic_return(compound_return(0.07, 0.16), 0.16) == pytest.approx(0.07)
    keys = {"market.returns": "compound", "market.classes.equity.expected_return": 0.058234}
    assert plan(INVESTED, keys).scenario.market.table.returns[0] == pytest.approx(0.07, abs=1e-6)


def test_a_mix_that_is_never_rebalanced_has_its_closed_form():
    keys = {"portfolio.rebalancing.rule": "never", "curve.rate": 0.02}
    wealth = (run(INVESTED, keys, paths=20_000, years=10).outcomes["surplus"].to_numpy() + 80) / 100
    assert within_noise(wealth, 1.717857)
    assert within_noise((wealth - 1.717857) ** 2, 0.608446**2)


def test_classes_with_exposures_meet_their_table():
    chosen = plan(BALANCED)
    table = chosen.scenario.market.table
    returns = yearly_returns(chosen, 4000, 10)
    sample = np.array([returns[name] for name in table.names])
    for each, stated in zip(sample, table.returns, strict=True):
        assert within_noise(each.mean(axis=0), stated)
    surprises = (sample - sample.mean(axis=2, keepdims=True)).reshape(len(sample), -1)
    assert surprises.std(axis=1) == pytest.approx(table.volatilities, rel=0.025)
    assert np.corrcoef(surprises) == pytest.approx(table.correlations, abs=0.03)
    assert not [note for note in chosen.notes if "table" in note]


def test_a_bond_with_no_return_of_its_own_is_the_curves_bond():
    keys = {
        "curve": {"model": "hull-white", "rates": {1: 0.03}},
        "market.classes.bonds": {"duration": 10.0, "volatility": 0.01},
        "market.premium_multiple": 0.0,
        "portfolio.weights": {"equity": 0.5, "bonds": 0.25, "bonds_10": 0.25},
    }
    chosen = plan(INVESTED, keys)
    returns = yearly_returns(chosen, 20, 2)
    assert returns["bonds"] == pytest.approx(returns["bonds_10"], abs=1e-12)
    assert "than the table does to bonds (5." in " ".join(chosen.notes)


def test_correlations_that_the_exposures_do_not_allow_get_a_note():
    """Both classes are little but the same bond, so they cannot be nearly unrelated."""
    bond = {"duration": 10.0, "volatility": 0.06}
    keys = {"market.classes": {"equity": bond, "bonds": bond}}
    keys |= {"curve": {"model": "hull-white", "rates": {1: 0.03}}}
    assert "that of equity with bonds, at 0.7" in " ".join(plan(INVESTED, keys).notes)


def test_a_premium_is_over_the_cash_that_the_curve_expects_and_can_change_later():
    equity = {"expected_return": 0.07, "volatility": 0.0, "later_return": 0.05}
    fund = INVESTED | {"market": {"years": 2, "classes": {"equity": equity}}}
    keys = {"curve.rate": 0.03, "portfolio.weights": {"equity": 1.0}}
    assert closes(keys, fund, years=3)[-1]["assets"] == pytest.approx(100 * 1.07**2 * 1.05)
    halved = closes(keys | {"market.premium_multiple": 0.5}, fund)[-1]["assets"]
    assert halved == pytest.approx(105)


def test_risk_rules_take_their_estimate_from_the_table():
    volatility = (0.36 * 0.16**2 + 0.16 * 0.05**2 + 0.48 * 0.2 * 0.16 * 0.05) ** 0.5
    rule = {"rule": "constant-volatility", "volatility": 0.05, "of": "assets"}
    opening = closes({"risk_manager.risk": rule})[0]
    assert opening["equity"] + opening["bonds"] == pytest.approx(100 * 0.05 / volatility, rel=1e-3)


def test_a_class_keeps_its_returns_whatever_else_is_held():
    alone = yearly_returns(plan(INVESTED, {"portfolio.weights": {"bonds": 1.0}}), 5, 1)
    assert np.array_equal(alone["bonds"], yearly_returns(plan(INVESTED), 5, 1)["bonds"])


def test_each_shock_moves_each_class_by_its_exposure():
    shocks = ["equities=-10%", "rates=1%", "spreads=1%", "inflation=5%", "Property=-20%"]
    test = fundsim.stress(BALANCED, shocks, paths=2, years=1, workers=1)
    moved = {
        (row["shock"], row["class"]): row["return"] for row in test.tables["classes"].to_dicts()
    }
    assert moved["equities -10%", "property"] == pytest.approx(-0.1 * 0.55 * 0.13 / 0.16)
    assert moved["rates +1%", "corporate_bonds"] == pytest.approx(np.expm1(-0.05))
    assert moved["spreads +1%", "high_yield"] == pytest.approx(-0.035)
    assert moved["inflation +5%", "index_linked_bonds"] == pytest.approx(0.05)
    assert moved["property -20%", "property"] == pytest.approx(-0.2)
    assert "Not moved with rates 1 point higher: equity, property and private_equity." in test.notes


def test_a_wider_spread_is_earned_back_as_it_narrows():
    keys = {"market.classes.bonds.spread_duration": 5.0, "market.spreads.loss_share": 1.0}
    keys |= {"portfolio.weights": {"bonds": 1.0}}
    growth = []
    for shock in ({}, {"spreads": 0.01}):
        with opened(plan(INVESTED, keys, years=20), 1) as block:
            apply_shock(block, shock, {})
            while block.timeline.step():
                pass
            growth.append(block.books.holdings.values["bonds"].item())
    assert growth[1] / growth[0] == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("shock", ["spreads=1%", "currency=-10%", "gold=-10%"])
def test_a_shock_with_nothing_to_move_is_refused(shock):
    with pytest.raises(InputError, match=shock.partition("=")[0]):
        fundsim.stress(INVESTED, [shock])


def test_stress_and_decompose_agree_on_the_exposure_to_rates():
    """They are the same where the curve moves in parallel, as a stress test moves it."""
    keys = {"curve.mean_reversion": 0.001}
    with opened(plan(BALANCED, keys), 1) as block:
        books = block.books
        reserve = books.reserve.item()
        assets = reserve + books.surplus.item()
        apply_shock(block, {"rates": -0.001}, {})
        covered = (books.reserve + books.surplus - assets) / (books.reserve - reserve)
    found = fundsim.decompose(BALANCED, overrides=keys, paths=500, workers=1)
    ratios = found.tables["hedge"].filter(method="hedge-portfolio")
    assert covered == pytest.approx(0.7, abs=0.005)
    assert ratios["hedge_ratio"].item() == pytest.approx(0.7, abs=0.015)


@pytest.mark.slow
def test_no_value_leaks_from_the_balanced_fund():
    found = value_plans([plan(BALANCED, paths=8000, years=10)], "future", 1)[0]
    leakage = found["unexplained_leakage"]
    assert abs(leakage.value) < 4 * leakage.se
    assert 4 * leakage.se < 0.01 * found["opening_assets"].value  # so a leak of 1% would show


def test_without_randomness_fees_costs_and_calls_leak_nothing():
    calm = {name: {"volatility": 0.0} for name in fundsim.scenario(BALANCED).market.classes}
    for name in ("corporate_bonds", "high_yield"):
        calm[name]["spread_duration"] = 0.0
    keys = {"market.classes": calm, "market.currency": {"volatility": 0.0, "foreign_rate": 0.04}}
    keys |= {"curve.volatility": 0.0, "inflation.volatility": 0.0, "sponsor.default_chance": 0.0}
    found = value_plans([plan(BALANCED, keys, paths=2, years=3)], "future", 1)[0]
    assert abs(found["unexplained_leakage"].value) < 1e-9 * found["opening_assets"].value


def test_the_gains_by_class_add_up_to_the_investments():
    tables = fundsim.analyse_surplus(INVESTED, paths=5, years=2, workers=1).tables
    by_class = tables["classes"]["in_equity"] + tables["classes"]["in_bonds"]
    assert by_class.to_list() == pytest.approx(tables["years"]["investments"].to_list())


def test_other_assumptions_act_on_the_classes():
    scenario = fundsim.scenario(BALANCED)
    changes = risk_premia(scenario, 0.5) | volatility(scenario, 1.25) | costs(scenario, 2)
    before = plan(scenario).scenario.market
    after = plan(scenario, changes).scenario.market
    assert after.table.volatilities == pytest.approx(1.25 * before.table.volatilities)
    assert after.class_fees == pytest.approx(
        {name: 2 * fee for name, fee in before.class_fees.items()}
    )
    assert after.own_returns.premia[0] == pytest.approx(before.own_returns.premia[0] / 2, rel=0.03)


def test_a_matrix_that_only_its_rounding_makes_impossible_is_repaired():
    keys = {"market.classes.gold": {"expected_return": 0.03, "volatility": 0.1}}
    keys |= {
        "market.correlations": {"equity": {"bonds": 0.75, "gold": 0.75}, "bonds": {"gold": 0.12}}
    }
    assert "slightly impossible" in " ".join(plan(INVESTED, keys).notes)
    with pytest.raises(InputError, match=r"no market can have.*equity with bonds from 0.75"):
        plan(INVESTED, keys | {"market.correlations.bonds.gold": -0.05})


def test_a_correlation_that_is_not_given_gets_a_note():
    keys = {"market.classes.gold": {"expected_return": 0.03, "volatility": 0.1}}
    assert "No correlation is given for equity with gold and bonds" in plan(INVESTED, keys).notes[0]


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        (
            {"market.classes.equity.expected_return": 7},
            r"classes.equity.expected_return.*write 0.07",
        ),
        ({"market.classes.equity.volatility": 16}, r"classes.equity.volatility.*write 0.16"),
        ({"market.classes.equity.fee": 0.5}, r"classes.equity.fee.*write 0.005"),
        ({"market.classes.gold.volatility": 0.1}, r"classes.gold.expected_return is missing"),
        ({"market.classes.bonds.index_linked": True}, r"classes.bonds.duration is missing"),
        ({"market.correlations.equity.bonds": 20}, r"correlations.equity.bonds.*write 0.2"),
        ({"market.correlations.equity.bond": 0.2}, r'names "bond", which is no class.*"bonds"'),
        ({"market.correlations.bonds.equity": 0.3}, r"is 0.3, but that correlation is also 0.2"),
        ({"market.shares": "stocks"}, r'market.shares is "stocks", which is no class'),
        ({"market.file": "nowhere.csv"}, r"market.file.*nowhere.csv"),
        ({"correlations.portfolio_rates": -0.2}, r"portfolio_rates must be 0"),
    ],
)
def test_bad_input_names_the_class_and_the_cause(keys, problem):
    with pytest.raises(InputError, match=problem):
        run(INVESTED, keys, paths=1, years=1)


@pytest.mark.skipif(not (DATA / "assumptions").is_dir(), reason="needs the publishers' own files")
@pytest.mark.slow
def test_j_p_morgans_workbook_and_its_rounded_copy_give_the_same_fund():
    folder = DATA / "assumptions"
    weights = {"U.S. Large Cap": 0.4, "U.S. Aggregate Bonds": 0.4, "Private Equity": 0.2}
    workbook = {"file": str(folder / "jpm_matrix-usd.xlsx")}
    copy = {
        "file": str(folder / "jpm2024_risk_return.csv"),
        "correlations_file": str(folder / "jpm2024_correlation.csv"),
    }
    keys = {"portfolio.weights": weights, "holdings": {"Private Equity": {"kind": "private"}}}
    one, other = (
        run(INVESTED | {"market": market}, keys, paths=500).outcomes["funding_ratio"].to_numpy()
        for market in (workbook, copy)
    )
    assert one.mean() == pytest.approx(other.mean(), rel=0.001)
    assert one.std() == pytest.approx(other.std(), rel=0.01)
    assert np.corrcoef(one, other)[0, 1] > 0.99
