"""Private assets, currency hedges, users' own kinds, and classes beside other features."""

import attrs
import numpy as np
import pytest

import fundsim
from fundsim import Account, InputError, RuleError
from fundsim.core import registry
from fundsim.simulation.market import apply_shock
from fundsim.simulation.open_block import opened
from tests.assets.small_funds import INVESTED, closes, on_months
from tests.helpers import BUSY, ROOT, after_every_event, plan, run

BALANCED = "balanced-fund"
CONTRACTS = ["fund-on-pay", "fund-60-20-20", "sponsored-db", "collective-dc", "solidarity-contract"]
LAGS = {"board.lag": "2 months", "risk_manager.lag": "1 month", "reporting.delay": "1 month"}
CRISIS = {
    "collateral": {"buffer": 0.01, "currency_shock": 0.1},
    "liquidity": {"waterfall": ["cash", "repo", "liquid", "illiquid"], "borrowing_limit": 0.0},
    "holdings.property.settles": "2 months",
}
MORTGAGES = {
    "portfolio.weights.high_yield": 0.0,
    "portfolio.weights.mortgages": 0.05,
    "holdings.mortgages.kind": "mortgages",
}


@pytest.fixture(autouse=True)
def _own_kinds_are_forgotten(monkeypatch):
    for kind in ("asset", "agent"):
        monkeypatch.setitem(registry._classes, kind, registry.choices(kind))


def with_its_assets(keys=None):
    """The keys that give another fund the balanced fund's markets and portfolio."""
    tables = fundsim.config.plain(fundsim.scenario(BALANCED))
    own = {name: tables[name] for name in ("market", "portfolio", "holdings")}
    rules = {"risk_manager.risk": {"rule": "fully-invested"}, "correlations.portfolio_rates": 0.0}
    return own | rules | (keys or {})


def steady(private, weight, years):
    """A fund of 10,000 whose private class earns 10% a year, beside cash that earns nothing."""
    classes = {
        "bonds": {"expected_return": 0.0, "volatility": 0.0},
        "private": {"expected_return": 0.1, "volatility": 0.0},
    }
    keys = {
        "fund.assets": 10_000.0,
        "liabilities.reserve": 8000.0,
        "illiquid": {"smoothing": 0.0, "appraisals": {"every": "month"}},
        "portfolio.weights": {"bonds": 1 - weight, "private": weight},
        "holdings.private": {"kind": "private", **private},
    }
    source = INVESTED | {"market": {"model": "asset-classes", "classes": classes}}
    return closes(keys, source, years=years)


def test_private_assets_are_filled_by_calls_and_emptied_by_distributions():
    months = steady({"commitment": 100.0}, 0.0, 25)
    values = [months[12 * year]["private"].item() for year in (1, 2, 3, 25)]
    assert values[:3] == pytest.approx([35, 86.625, 144.0031], rel=1e-6)
    assert values[3] == pytest.approx(571.4286, rel=0.02)  # its limit
    assert months[12]["bonds"] == pytest.approx(10_000 - 35)  # calls are paid by selling the rest


def test_commitments_are_paced_towards_the_target():
    last = steady({}, 0.2, 20)[-1]
    weight = (last["private"] / last["assets"]).item()
    # One more year by hand leaves it there. The last month's growth has yet to be appraised.
    appraised = weight * 1.1 ** (11 / 12)
    called = 0.25 * appraised + 0.5 * (0.2 * (1 - weight + appraised) - appraised)
    assert (0.75 * 1.1 * weight + called) / (1 + 0.1 * weight) == pytest.approx(weight, rel=1e-5)
    assert weight == pytest.approx(0.217, abs=0.001)  # its return keeps it above the target


def test_a_crash_leaves_private_assets_above_their_target_and_unsold(tmp_path):
    keys = on_months(tmp_path, equity=[-0.4], bonds=[0.0], private=[-0.2]) | {
        "portfolio.weights": {"equity": 0.6, "bonds": 0.2, "private": 0.2},
        "holdings.private.kind": "private",
    }
    seen = {}
    for block, action in after_every_event(plan(INVESTED, keys, years=1), 1):
        if action.name == "dealing":
            report = fundsim.View.reported(block.books)
            true = block.books.holdings.values
            seen[block.books.tick // 28] = report.weights["private"].item(), true
    reported, true = seen[1]
    assert true["private"] == pytest.approx(16)
    assert true["equity"] / true["bonds"] == pytest.approx(3)
    assert reported == pytest.approx(20 / 76)
    assert seen[3][0] == pytest.approx(320**0.5 / (320**0.5 + 56))  # half the fall is appraised


def test_a_currency_hedge_by_hand():
    """A return of 5% abroad, a currency that loses 10%, half hedged, and rates of 2% and 4%."""
    forward = 1.02 / 1.04 - 1
    abroad = {"expected_return": 1.05 * (1 + forward) - 1, "volatility": 0.0, "currency_share": 1.0}
    market = {"classes": {"equity": abroad}, "currency": {"volatility": 0.0, "foreign_rate": 0.04}}
    keys = {"curve.rate": 0.02, "portfolio.weights": {"equity": 1.0}}
    keys |= {"holdings.equity.currency_hedge": 0.5}
    fund = INVESTED | {"market": market}
    assert closes(keys, fund)[12]["assets"] == pytest.approx(105 * (1 + forward))
    with opened(plan(fund, keys), 1) as block:
        apply_shock(block, {"currency": -0.1}, {"equity": 0.05})
        books = block.books
        assert books[Account.PORTFOLIO] == pytest.approx(94.5)
        assert books[Account.CASH] == pytest.approx(5)
        # Over a year, the hedge also earns half the difference in rates.
        earned = (books.reserve + books.surplus) / 100 - 1 + 0.5 * forward
        assert earned == pytest.approx(-0.01461538, abs=1e-8)


def test_a_full_hedge_leaves_the_return_abroad_and_the_difference_in_rates():
    abroad = {"expected_return": 0.05, "volatility": 0.0, "currency_share": 1.0}
    market = {"classes": {"equity": abroad}, "currency": {"foreign_rate": 0.04}}
    keys = {"curve.rate": 0.02, "portfolio.weights": {"equity": 1.0}}
    fund = INVESTED | {"market": market}
    unhedged = closes(keys, fund, paths=200)[12]["assets"]
    hedged = closes(keys | {"holdings.equity.currency_hedge": 1.0}, fund, paths=200)[12]["assets"]
    assert unhedged.std() > 7
    assert hedged == pytest.approx(105, abs=0.25)


def test_the_currency_hedge_is_paid_from_the_collateral_pool():
    with opened(plan(BALANCED, CRISIS), 1) as block:
        books = block.books
        pool = next(account for account in books.accounts if account.title == "collateral pool")
        before = books[pool].item()
        hedged = 0.6 * 0.5 * books.holdings.values["equity"].item()
        assert books[Account.CASH] == pytest.approx(0, abs=1)
        apply_shock(block, {"currency": 0.1}, {})
        assert before - books[pool].item() == pytest.approx(0.1 * hedged, rel=1e-6)


def test_fees_are_a_cost_and_cause_no_trades():
    classes = {"equity": {"expected_return": 0.0, "volatility": 0.0, "fee": 0.02}}
    fund = INVESTED | {"market": {"classes": classes}}
    result = run(fund, {"portfolio.weights": {"equity": 1.0}, "run.metrics": "all"}, years=2)
    assert result.outcomes["surplus"].item() == pytest.approx(100 * 0.98**2 - 80)
    assert result.metrics["turnover"].value == 0


def test_when_all_else_is_sold_private_assets_go_at_their_discount(tmp_path):
    keys = on_months(tmp_path, bonds=[0.0], private=[0.0]) | {
        "liabilities": {"model": "cash-flows", "amounts": [48.0, 32.0]},
        "payments": {"every": "month", "timing": "arrears"},
        "portfolio.weights": {"bonds": 0.1, "private": 0.9},
        "holdings.private.kind": "private",
        "liquidity": {"waterfall": ["liquid", "illiquid"], "borrowing_limit": 0.0},
    }
    third = closes(keys)[3]
    assert third["bonds"] == pytest.approx(0, abs=1e-9)
    assert third["private"] == pytest.approx(90 - 2 / 0.9)
    assert third["cash"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("keys", [{}, LAGS], ids=["at once", "with lags"])
@pytest.mark.parametrize("contract", CONTRACTS)
def test_under_each_contract_the_classes_add_up_and_the_stepper_agrees(contract, keys):
    keys = with_its_assets(keys)
    for block, action in after_every_event(plan(contract, keys, years=1), 3):
        books = block.books
        exposure = books[Account.PORTFOLIO]
        assert sum(books.holdings.values.values()) == pytest.approx(exposure, rel=1e-12)
        if action.name == "dealing":
            assert np.abs(books[Account.CASH]).max() < 1e-9 * exposure.min()
            surplus = books.surplus[2]
    last = list(fundsim.replay(contract, 2, overrides=keys, years=1))[-1]
    assert last.after.surplus == pytest.approx(surplus, rel=1e-9, abs=1e-3)


@pytest.mark.parametrize(
    "keys",
    [CRISIS, BUSY | {"illiquid.share": 0.0}, {"fund.insolvency": "stop"}],
    ids=["crisis", "busy", "stop"],
)
@pytest.mark.slow
def test_a_path_is_the_same_in_any_block(keys):
    keys = {key: value for key, value in keys.items() if key != "board.bonus.fraction"}
    many = run(BALANCED, keys, paths=9, years=2).outcomes
    assert many.head(2).equals(run(BALANCED, keys, paths=2, years=2).outcomes)


def test_a_closed_fund_ends_with_nothing_left():
    keys = {"members.entrants": 0, "members.population": {85: 1000}, "wind_up.members_below": 300}
    keys |= {"fund.funding_ratio": 1.1, "members.joining": "none", "members.partner": "none"}
    for block, _ in after_every_event(plan(BALANCED, keys, years=20), 2):
        values = block.books.holdings.values
    assert np.abs([*values.values()]).max() < 1e-3


def test_a_hedge_that_counts_the_bonds_leaves_the_surplus_still():
    keys = {"risk_manager.hedge.ratio": 1.0, "tax.rate": 0.15}
    with opened(plan(BALANCED, keys), 1) as block:
        books = block.books
        reserve = books.reserve.item()
        surplus = books.surplus.item()
        assert books[Account.FIXED_LEG] < 0.85 * reserve
        apply_shock(block, {"rates": -0.0001}, {})
        assert abs(books.surplus.item() - surplus) < 0.002 * (books.reserve.item() - reserve)


def test_repo_is_against_the_government_bonds_that_are_held():
    with opened(plan(BALANCED), 1) as block:
        pledged = block.books.holdings.bonds_to_pledge(np.zeros(1))
        assert pledged == pytest.approx(0.3 * 24e9)


def test_assets_in_money_stay_as_the_liabilities_change():
    for keys in ({}, {"curve.shift": 0.01}):
        with opened(plan(BALANCED, keys), 1) as block:
            books = block.books
            assert books.reserve + books.surplus == pytest.approx(24e9)
            assert books.opening_funding_ratio == pytest.approx(24e9 / books.reserve.item())


def test_either_way_to_state_the_assets_replaces_an_inherited_one(tmp_path):
    assert fundsim.scenario(BALANCED, overrides={"fund.funding_ratio": 1.3}).fund.assets is None
    first = run(BALANCED, paths=3, years=1, out=tmp_path / "first")
    again = fundsim.run(tmp_path / "first/scenario.toml", workers=1)
    assert again.outcomes.equals(first.outcomes)
    assert again.notes == first.notes


def test_a_users_own_asset_prices_itself_and_meets_shocks():
    plugins = [ROOT / "examples/mortgages.py"]
    test = fundsim.stress(
        BALANCED, ["rates=1%"], overrides=MORTGAGES, plugins=plugins, paths=2, years=1, workers=1
    )
    moved = test.tables["classes"].filter(**{"class": "mortgages"})
    assert moved["return"].item() == pytest.approx(np.expm1(-0.07))


def test_the_private_kinds_source_gives_the_same_figures_as_a_plugin(tmp_path):
    source = (ROOT / "fundsim/assets/private.py").read_text(encoding="utf-8")
    file = tmp_path / "own_private.py"
    file.write_text(source.replace('"asset", "private"', '"asset", "own"'), encoding="utf-8")
    own = run(BALANCED, {"holdings.private_equity.kind": "own"}, paths=3, years=2, plugins=[file])
    assert own.outcomes.equals(run(BALANCED, paths=3, years=2).outcomes)


@pytest.mark.parametrize(
    ("answer", "problem"), [(np.nan, "gave nan"), (-5.0, "below -100%"), ("much", "gave str")]
)
def test_a_fault_in_a_users_asset_stops_the_run_with_its_name(answer, problem):
    @fundsim.register("asset", "faulty")
    class Faulty(fundsim.Asset):
        def earn(self, holding):
            return answer

    with pytest.raises(RuleError, match=f'On 2025-01-31.*"faulty".*{problem}'):
        run(INVESTED, {"holdings.bonds.kind": "faulty"}, paths=2, years=1)


def test_a_users_agent_can_order_weights(tmp_path):
    @fundsim.register("agent", "tilter")
    @attrs.frozen(slots=False)
    class Tilter(fundsim.Schedule):
        action = fundsim.Action("tilt", "tilter", follows="risk review", precedes="dealing")
        sends = (fundsim.messages.Rebalance,)

        def run(self, fund):
            for meeting in fund.meetings(self.action):
                yield meeting
                fund.send(fundsim.messages.Rebalance({"equity": 0.2, "bonds": 0.8}, share=0.5))

    keys = on_months(tmp_path, equity=[0.0], bonds=[0.0])
    keys |= {"portfolio.rebalancing.rule": "never", "agents.tilter": {"every": "month"}}
    assert [month["equity"].item() for month in closes(keys)[1:3]] == pytest.approx([40, 30])


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"fund": {"assets": 100.0, "funding_ratio": 1.1}}, "fund.assets and fund.funding_ratio"),
        ({"fund.assets": 100.0, "fund.funding_ratio": 1.1}, "fund.assets and fund.funding_ratio"),
        ({"fund.assets": 1e8}, "fund.assets is 100.00m, but the liabilities are worth 80.00"),
        ({"portfolio.weights.equty": 0.1}, 'holds "equty", which these markets lack.*"equity"'),
        ({"portfolio.weights": {"equity": 60.0}}, "for 60%, write 0.6"),
        ({"portfolio.weights": {"equity": 0.5, "Equity": 0.5}}, 'holds "equity" twice'),
        ({"portfolio.weights.equity": 10.0}, "for 10%, write 0.1"),
        ({"portfolio": "none"}, "portfolio is missing, and the market has 2 classes"),
        ({"holdings.bond.cost": 0.01}, 'holdings.bond names no class.*"bonds"'),
        ({"holdings.bonds.kind": "privat"}, 'holdings.bonds.kind is "privat".*"private"'),
        ({"holdings.bonds.currency_hedge": 0.5}, "holdings.bonds.currency_hedge has nothing to"),
        ({"holdings.bonds.duration": 5.0}, "Set market.classes.bonds.duration"),
        ({"illiquid.share": 0.1}, 'write holdings.NAME.kind = "private"'),
        ({"risk_manager.hedge": {"rule": "match", "counts_bonds": True}}, "counts_bonds needs pay"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, problem):
    with pytest.raises(InputError, match=problem):
        plan(INVESTED, keys)


def test_a_users_rule_keeps_a_name_that_is_now_built_in(monkeypatch):
    monkeypatch.setitem(registry._classes, "risk", registry.choices("risk"))

    @fundsim.register("risk", "fully-invested")
    class Own:
        def decide(self, fund):
            return 0.5 * fund.assets

    assert closes({})[0]["cash"] == pytest.approx(50)


def test_an_inherited_table_of_a_class_that_is_not_held_gets_a_note():
    keys = {"portfolio.weights": {"equity": 0.5, "government_bonds": 0.5}}
    notes = run(BALANCED, keys | {"holdings.property.settles": "1 month"}, paths=2, years=1).notes
    assert "nothing comes of holdings.index_linked_bonds" in " ".join(notes)


def test_a_class_settles_late_however_its_name_is_spelt(tmp_path):
    keys = on_months(tmp_path, equity=[0.5], bonds=[0.0]) | {"holdings.Equity.settles": "1 month"}
    assert closes(keys)[1]["cash"] == pytest.approx(-12)


def test_a_files_class_called_bonds_is_said_to_have_the_duration_of_its_name(tmp_path):
    keys = on_months(tmp_path, equity=[0.0], bonds=[0.0])
    assert "a duration of 10 years" in " ".join(run(INVESTED, keys, paths=1, years=1).notes)
    with pytest.raises(InputError, match="Call it bonds_7"):
        plan(INVESTED, keys | {"holdings.bonds.duration": 7.0}, years=1)

    renamed = on_months(tmp_path, equity=[0.0], bonds_7=[0.0])
    renamed["portfolio.weights"] = {"equity": 0.6, "bonds_7": 0.4}
    assert "a duration of 7 years" in " ".join(run(INVESTED, renamed, paths=1, years=1).notes)


def test_a_trading_cost_on_what_cannot_be_traded_gets_a_note():
    notes = run(BALANCED, {"holdings.private_equity.cost": 0.01}, paths=2, years=1).notes
    assert "nothing comes of holdings.private_equity.cost" in " ".join(notes)


def test_the_opening_hedge_counts_only_the_bonds_that_are_left_once_the_pool_is_filled():
    hedge = {"rule": "match", "ratio": 1.0, "counts_bonds": True}
    keys = {"risk_manager.hedge": hedge, "collateral": {"buffer": 0.02}}
    with opened(plan(BALANCED, keys, years=1, paths=2)) as block:
        books = block.books
        covered = books[Account.FIXED_LEG] + books.bond_cover
        assert covered == pytest.approx(books.guarantees, rel=1e-9)
