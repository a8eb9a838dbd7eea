"""Products against worked cases, identities, and a slow model of every tranche."""

import datetime

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim import Account
from fundsim.markets import Curve
from tests.config.test_bad_input import assert_refused
from tests.helpers import (
    ALL_CASH,
    BUSY,
    FLAGSHIP,
    NO_BONUS,
    ROOT,
    THREE_WAY,
    VARIED,
    after_every_event,
    events,
    plan,
    replay,
    run,
    same_numbers,
)

ROLLING = {"product": {"rule": "rolling-guarantee"}}
FRESH_TARIFF = {"actuary.tariff": {"on": "December", "lag": "none"}}
PLUGINS = [ROOT / "examples/inflation_linked.py", ROOT / "examples/smoothed_bonus.py"]


@fundsim.register("curve", "stepping")
class Stepping:
    """Flat, at a rate that changes on given anniversaries."""

    rates: dict[float, float]
    is_random = False

    def curves(self, steps):
        for step in steps:
            rate = self.rates[max(year for year in self.rates if 336 * year <= step.tick)]
            yield Curve(lambda m, rate=rate: (-np.log1p(rate) * m, np.empty((len(m), 0))))


def one_payment(age, rates, product, years, net_return=0.0):
    """The fund of the worked cases: 20 certain payments from 67, and one member who pays 100 once.

    A pensioner with a trifling pension gives it a reserve at the opening.
    """
    keys = NO_BONUS | ALL_CASH | FRESH_TARIFF | product
    keys |= {
        "members": {
            "entrants": 0,
            "maximum_age": 87,
            "population": {age: 1, age + 1: 0, 66: 0, 67: 1},
            "opening_pensions": {66: 0, 67: 1e-9},
            "contribution": {age: 100, age + 1: 0},
        },
        "mortality": {"a": 0, "b": 0},
        "payments.every": "year",
        "curve": {"model": "stepping", "rates": rates},
        "tax.settlement": "none",
        "expenses.per_member": 0,
        "market_portfolio": {
            "volatility": 0,
            "excess_return": (1 + net_return) / (1 + rates[0]) - 1,
        },
    }
    return after_every_event(plan(FLAGSHIP, keys, years=years), paths=1)


def pension_of(block, opening_age):
    row, held = (
        block.books.liabilities.demography.cohort_aged(opening_age, 0),
        block.books.liabilities.holdings[0],
    )
    rolling = sum(pension[0] for _, _, pension in held.rolling.tranches(slice(row, row + 1)))
    return rolling + block.books.liabilities.pool.rights[row, 0]


@pytest.mark.parametrize(("rate_at_37", "reserve_at_37"), [(0.03, 107.513310), (0.02, 112.887927)])
def test_the_worked_case_of_a_rolling_guarantee(rate_at_37, reserve_at_37):
    rates, seen = {0: 0.03, 10: rate_at_37, 15: 0.02, 30: 0.04}, {}
    for block, action in one_payment(27, rates, ROLLING, years=31):
        age = 27 + block.timeline.tick // 336
        seen.setdefault((age, action.name), (pension_of(block, 27), block.books.reserve[0]))
    assert seen[27, "pensions"][0] == pytest.approx(6.231870, abs=5e-7)
    assert seen[37, "valuation"][1] == pytest.approx(reserve_at_37, abs=5e-7)
    assert seen[42, "valuation"] == pytest.approx((6.231870, 124.637393), abs=5e-7)
    assert seen[42, "pensions"] == pytest.approx((8.387276, 124.637393), abs=5e-7)
    assert seen[57, "pensions"][0] == pytest.approx(17.567951, abs=5e-7)


def test_the_worked_case_with_fifteen_years_to_go():
    *_, (block, _) = one_payment(52, {0: 0.03}, {"product.rule": "three-way"}, years=1)
    assert pension_of(block, 52) == pytest.approx(8.133583, abs=5e-7)


@pytest.mark.parametrize(("net_return", "pension"), [(0.03, 4.257479), (0.05, 7.905275)])
def test_the_worked_case_of_a_market_part(net_return, pension):
    shares = {"rule": "three-way", "guarantee_share": 0, "market_share": 0.2, "bonus_share": 0.8}
    *_, (block, _) = one_payment(27, {0: 0.03}, {"product": shares}, 40, net_return)
    assert pension_of(block, 27) == pytest.approx(pension, abs=5e-7)


def test_a_negative_rate_lowers_a_tranche_at_its_reset():
    *_, (block, _) = one_payment(27, {0: 0.03, 15: -0.01}, ROLLING, years=16)
    assert pension_of(block, 27) == pytest.approx(6.231870 * 0.99**15)


@pytest.mark.slow
def test_a_slow_model_of_every_tranche_agrees_with_the_pools():
    """It is told the markets and the bonuses, and works out every right and the reserve itself."""
    keys = FRESH_TARIFF | {"payments.every": "year", "board.pensioner_bonus.rule": "band"}
    chosen, tax = plan(THREE_WAY, keys, years=34), 0.153
    members, law = chosen.scenario.members, chosen.scenario.mortality
    lifelong, units, tranches, heads = {}, {}, {}, {}
    for age in range(20, 120):
        born = 2025 - age
        lifelong[born] = np.full(
            3, np.interp(age, [20, 35, 50, 67, 90], [0, 6e3, 11.5e3, 15.5e3, 12e3])
        )
        heads[born] = 92_000 * np.prod([law.survival(x, 2025, np.ones(1)) for x in range(20, age)])
    index, extra_index, checked = 1.0, 1.0, 0

    def bond(years):
        return block.books.curve.prices(np.atleast_1d(years).astype(float)) ** (1 - tax)

    def e_and_a(age, year):
        ahead = np.arange(max(67 - age, 0), 120 - age)
        alive = law.survival(age, year, ahead.astype(float))
        return alive.sum(), alive @ bond(ahead)

    for block, action in after_every_event(chosen, paths=3):
        year = block.books.date.year
        if action.name == "market":
            units = {
                born: m * (1 + (1 - tax) * block.books.holdings.last_move.unit_return)
                for born, m in units.items()
            }
        elif action.name == "bonus":
            rise, extra = (
                block.books.pension_index / index,
                block.books.pensioner_index / extra_index,
            )
            index, extra_index = block.books.pension_index, block.books.pensioner_index
            lifelong = {b: z * rise * (extra if year - b >= 67 else 1) for b, z in lifelong.items()}
            units = {born: m * rise for born, m in units.items()}
            tranches = {key: z * rise for key, z in tranches.items()}
            heads = {
                b: n * law.survival(year - b, year, np.ones(1))[0]
                for b, n in heads.items()
                if year - b < 119
            }
            heads[year - 19], lifelong[year - 19] = 92_000, np.zeros(3)
        elif action.name == "pensions":
            paid, reserve = members.contribution * 1.02 ** (year - 2025), 0.0
            for born, alive in heads.items():
                left, (e, a) = 67 - (year - born), e_and_a(year - born, year)
                for key in [key for key in tranches if key[0] == born and key[2] == year]:
                    z = tranches.pop(key)
                    if left > 15:
                        tranches[born, key[1], year + 15] = z / bond(15)[0]
                    else:
                        lifelong[born] = lifelong[born] + z * e / a
                if 1 <= left <= 15:
                    moved = units.get(born, 0.0) / left
                    units[born] = units.get(born, 0.0) - moved
                    lifelong[born] = lifelong[born] + moved * e / a + 0.8 * paid / a
                elif left > 15:
                    tranches[born, year, year + 15] = 0.6 * paid / (e * bond(15)[0])
                    units[born] = units.get(born, 0.0) + 0.2 * paid / e
                own = (
                    z * e * bond(key[2] - year)[0] for key, z in tranches.items() if key[0] == born
                )
                reserve += alive * (
                    lifelong[born] * (a - (left <= 0)) + units.get(born, 0) * e + sum(own)
                )
                row = block.books.liabilities.demography.cohort_aged(2025 - born, 0)
                np.testing.assert_allclose(
                    block.books.liabilities.pool.rights[row], lifelong[born], rtol=1e-6
                )
            np.testing.assert_allclose(block.books.reserve, reserve, rtol=1e-6)
            checked += 1
    assert checked == 34
    assert np.all(extra_index > 1)


def test_purchases_resets_and_conversions_move_the_surplus_by_the_bonus_part_alone():
    keys = FRESH_TARIFF | {"product.guarantee_years": 3, "members.retirement_shift": -2}
    path = events(THREE_WAY, keys, years=5)
    for event in path:
        gain = event.after.surplus - event.before.surplus
        if event.action == "contribution":
            received = sum(p.amount for p in event.postings if p.cause == "contributions")
            assert gain == pytest.approx(0.2 * received, rel=1e-7)
        elif event.action in ("reset", "conversion", "recalculation"):
            assert (gain, event.after.reserve) == (0, event.before.reserve)
    assert {"reset", "conversion", "recalculation"} <= {event.action for event in path}


@pytest.mark.parametrize("keys", VARIED.values(), ids=VARIED)
def test_the_ledgers_reserve_is_the_books_value_after_every_morning(keys):
    for block, action in after_every_event(plan(THREE_WAY, keys, years=5), paths=3):
        assert np.abs(block.books.ledger.imbalance(hedging=True)).max() < 0.05
        if action.name in ("pensions", "bonus") and block.books.date.month in (1, 12):
            each = block.books.liabilities.values()
            np.testing.assert_allclose(each.sum(axis=0), block.books.reserve, rtol=1e-7)
            np.testing.assert_allclose(
                block.books.liabilities.unit_value, block.books[Account.MARKET_PORTFOLIO]
            )


def test_a_bonus_leaves_net_assets_alone_and_pensioners_get_theirs_alone():
    keys = {"fund.funding_ratio": 1.4, "board.pensioner_bonus": {"rule": "band", "high": 2}}
    rights = {}
    for block, action in after_every_event(plan(THREE_WAY, keys, years=1), paths=1):
        rights[action.name] = (
            block.books.liabilities.pool.rights[:100, 0].copy(),
            (block.books.reserve + block.books.surplus)[0],
        )
    (before, assets), (after, later) = rights["expenses"], rights["bonus"]
    assert later == pytest.approx(assets, rel=1e-14)
    assert after[:99] / before[:99] == pytest.approx(
        block.books.pension_index * np.where(np.arange(99) < 53, 1.015, 1)
    )


@pytest.mark.slow
def test_three_way_with_no_market_part_is_the_rolling_guarantee():
    no_market = {"product": {"rule": "three-way", "guarantee_share": 0.8, "market_share": 0}}
    assert same_numbers(*(run(FLAGSHIP, keys, paths=5, years=20) for keys in (no_market, ROLLING)))


@pytest.mark.slow
def test_the_hedge_covers_the_guarantees_and_members_bear_the_market_part():
    path = replay(THREE_WAY, ALL_CASH, years=20)
    while path.date.year < 2043:
        path.step()
    while path.date.month < 3:
        path.step()
    shock = path.shock(rates=0.02)
    assert shock.after.surplus == pytest.approx(shock.before.surplus, rel=1e-9)
    assert shock.after.fixed_leg == pytest.approx(
        shock.after.reserve - shock.after.market_portfolio
    )
    calm, wild = (
        run(THREE_WAY, ALL_CASH | NO_BONUS | {"market_portfolio.volatility": v}).outcomes
        for v in (0, 0.5)
    )
    np.testing.assert_allclose(
        calm["surplus"], wild["surplus"], rtol=1e-4
    )  # less taxed funding interest
    assert (calm["reserve"] != wild["reserve"]).all()


def test_conversion_steps_are_shares_of_the_original_units():
    product = fundsim.scenario(
        THREE_WAY, overrides={"product.conversion_steps": [0.5, 0.25, 0.25]}
    ).product
    assert product.conversion == pytest.approx((1, 0.5, 0.5))


def test_rights_keep_their_terms_when_the_product_changes():
    change = {"on": datetime.date(2027, 1, 1), "product": {"rule": "lifelong-guarantee"}}
    path = events(THREE_WAY, {"product_changes.back": change}, years=19)
    young = [event for event in path if event.agent == "cohort 2000"]
    bought = {e.date.year: "rolling" in e.explanation for e in young if e.action == "contribution"}
    assert [year for year, rolling in bought.items() if rolling] == [2025, 2026]
    assert [e.date.year for e in young if e.action == "reset"] == [2040, 2041]
    assert path[-1].after.market_portfolio > 1e9


def test_an_individual_account_is_its_returns_and_owes_the_surplus_nothing():
    keys = {
        "product.rule": "individual-account",
        "market_portfolio": {"volatility": 0, "excess_return": 0.03},
        "curve": {"model": "flat", "rate": 0.0},
        "tax.settlement": "none",
    }
    joiners = run(FLAGSHIP, keys, paths=3, years=20).cohorts.filter(pl.col("birth_year") >= 2005)
    assert joiners.filter(measure="return")["mean"].to_numpy() == pytest.approx(0.03)
    assert joiners.filter(measure="net_to_surplus")["mean"].abs().max() < 1e-6


@pytest.mark.parametrize("shift", [-3, 2])
def test_retiring_early_or_late_is_fair(shift):
    keys = (
        ALL_CASH | NO_BONUS | {"curve": {"model": "flat", "rate": 0.03}, "members.contribution": 0}
    )
    usual, moved = (
        run(FLAGSHIP, keys | {"members.retirement_shift": s}, paths=2, years=12) for s in (0, shift)
    )
    assert moved.cohorts.filter(measure="moneys_worth")["mean"].to_numpy() == pytest.approx(
        1, abs=2e-4
    )
    first = [
        each.cohorts.filter(measure="first_pension", birth_year=1965)["mean"][0]
        for each in (usual, moved)
    ]
    law, rate = fundsim.scenario(FLAGSHIP).mortality, 1.03**0.847 - 1
    prices = [
        fundsim.liabilities.annuities.annuity(law, age=60, year=2025, rate=rate, pension_age=a)
        for a in (67, 67 + shift)
    ]
    assert first[1] / first[0] == pytest.approx(prices[0] / prices[1])


@pytest.mark.parametrize("surplus_to", ["members", "sponsor"])
@pytest.mark.parametrize("source", [FLAGSHIP, THREE_WAY])
@pytest.mark.slow
def test_a_closed_fund_ends_with_nothing_left(source, surplus_to):
    keys = {
        "members.closes": "2025-01-01",
        "members.entry_age": 60,
        "wind_up.surplus_to": surplus_to,
    }
    result = run(source, keys, paths=4, years=100)
    assert result.scenario["run"]["years"] == 59
    assert "wound up" in result.notes[0]
    assert result.outcomes["reserve"].abs().max() == result.outcomes["surplus"].abs().max() == 0
    *_, last = fundsim.replay(result, 2)
    assert last.before.reserve < 1e-4 * fundsim.replay(result).step().after.reserve
    assert (abs(last.before.surplus) < 1) == (surplus_to == "members")
    assert abs(last.after.cash) < 1


def test_the_spread_sets_a_provision_aside_and_the_hedge_earns_it():
    keys = ALL_CASH | NO_BONUS | {"curve": {"model": "flat", "rate": 0.02}}
    plain, spread = (events(FLAGSHIP, keys | {"actuary.spread": s}, years=1) for s in (0, 0.004))
    opening = spread[0].after
    assert opening.reserve == plain[0].after.reserve
    assert 0.05 < 1 - opening.fixed_leg / opening.reserve < 0.08  # a duration of about 17
    gain = spread[-1].after.surplus - plain[-1].after.surplus
    assert gain == pytest.approx(0.004 * opening.fixed_leg, rel=0.05)


@pytest.mark.parametrize("keys", [*VARIED.values(), BUSY], ids=[*VARIED, "busy"])
def test_generational_accounts_reconcile_to_the_ledger(keys):
    result = run(THREE_WAY, keys, paths=6, years=5)
    in_all, ledger = result.generational_accounts.drop("cohort")[-2:].rows()
    assert in_all == pytest.approx(ledger, rel=1e-6, abs=1e4)
    assert abs(ledger[-1]) > 1e8


def test_the_ledgers_side_of_those_accounts_is_its_postings():
    result = run(THREE_WAY, {"fund.funding_ratio": 1.3}, paths=1, years=3)
    posted = dict.fromkeys(("contributions", "tariff", "bonus"), 0.0)
    for posting in (posting for event in fundsim.replay(result) for posting in event.postings):
        if posting.cause in posted:
            posted[posting.cause] += posting.amount * (
                (posting.credit == "surplus") - (posting.debit == "surplus")
            )
    assert result.generational_accounts.drop("cohort", "total").row(
        -1, named=True
    ) == pytest.approx(posted)


def test_a_fair_pension_is_worth_its_money_and_earns_the_curves_rate():
    keys = NO_BONUS | {"curve": {"model": "flat", "rate": 0.03}, "product.guarantee_share": 1}
    keys |= {"tax.settlement": "none", "inflation": {"model": "constant", "rate": 0.02}}
    cohorts = run(FLAGSHIP, keys | {"members.entry_age": 55}, paths=2, years=70).cohorts

    def means(measure):
        return cohorts.filter(pl.col("birth_year") > 1935, measure=measure)["mean"].to_numpy()

    assert means("moneys_worth") == pytest.approx(1)
    # A year's pensions are dated to their mean day, which is too late for the very old.
    assert means("return") == pytest.approx(0.03, abs=2e-4)
    assert means("guaranteed_share") == pytest.approx(1)
    assert means("purchasing_power_lost") == pytest.approx(1)
    by_age = cohorts.filter(birth_year=1970, measure="real_pension")
    assert by_age["mean"].to_numpy() == pytest.approx(
        by_age["mean"][0] * 1.02 ** (67 - by_age["age"].to_numpy())
    )


def test_a_linked_pension_keeps_its_purchasing_power():
    keys = {
        "product.rule": "inflation-linked",
        "members.entry_age": 60,
        "members.opening_pensions": {60: 0, 61: 1e4},
    }
    result = run(FLAGSHIP, keys, plugins=PLUGINS, paths=5, years=20)
    kept = result.cohorts.filter(pl.col("birth_year") >= 1965, measure="purchasing_power")
    assert kept.select("p05", "p95").to_numpy() == pytest.approx(1)
    in_all, ledger = result.generational_accounts["indexation"][-2:]
    assert in_all == pytest.approx(ledger, rel=1e-4)


def test_a_smoothed_bonus_is_smoother_and_can_cut():
    def bonuses(keys):
        result = run(
            FLAGSHIP, keys | {"fund.funding_ratio": 1.1}, plugins=PLUGINS, years=15, export_paths=50
        )
        return result.paths["bonus"].to_numpy().reshape(50, -1)

    barrier, smoothed = bonuses({}), bonuses({"board.bonus.rule": "smoothed"})
    assert np.diff(smoothed).std() < np.diff(barrier).std() / 2
    assert smoothed.min() < 0 == barrier.min()


@pytest.mark.slow
def test_a_comparison_names_winners_and_losers_by_birth_year():
    study = fundsim.compare(FLAGSHIP, THREE_WAY, paths=200, years=35, workers=1)
    rows = study.tables["cohorts"].filter(figure="real_first_pension_median")
    assert rows.filter(birth_year=1958)["difference"][0] == 0  # retired on the first day
    assert rows.filter(birth_year=1992)["share_of_paths_higher"][0] > 0.5
    alone = run(THREE_WAY, paths=200, years=35).cohorts.filter(measure="real_first_pension")
    assert rows["value"].to_list() == alone["median"].to_list()


def test_the_tariff_is_what_cohorts_get(cli):
    rows = {row["age"]: row for row in cli("tariff", THREE_WAY, "--json").json["tariff"]}
    paid = next(
        e for e in events(THREE_WAY, action="contribution", years=1) if e.agent == "cohort 1985"
    )
    assert rows[40]["rolling"] == pytest.approx(60 / paid.saw["rolling_price"])
    assert rows[40]["market"] == pytest.approx(20 / paid.saw["market_price"])
    assert (rows[52]["rolling"], rows[52]["to_surplus"]) == pytest.approx((0, 20))
    assert "Market units" in cli("tariff", THREE_WAY).out


def test_a_statement_is_the_cohorts_pension_for_the_members_contribution(cli):
    small = ("--paths", 20, "--years", 10)
    figures = cli(
        "statement", FLAGSHIP, "--born", 1962, "--contribution", 6000, *small, "--json"
    ).json["figures"]
    cohort = run(FLAGSHIP, paths=20, years=10).cohorts.filter(birth_year=1962)
    for measure, times in (("first_pension", 2), ("return", 1)):
        own = next(row for row in figures if row["measure"] == measure)
        assert own["median"] == pytest.approx(times * cohort.filter(measure=measure)["median"][0])
    assert "retiring at 67" in cli("statement", FLAGSHIP, "--born", 1962, *small).out


def test_a_market_part_above_the_legal_limit_runs_with_a_note():
    keys = {"product.guarantee_share": 0.5, "product.market_share": 0.3}
    assert "Danish law forbids" in run(THREE_WAY, keys, years=1).notes[0]
    assert run(THREE_WAY, years=1).notes == ()


def test_the_2008_tariffs_are_reproduced():
    keys = {"mortality.level": 0.77, "mortality.improvement": 0.0122, "run.start": "2007-01-01"}
    table = fundsim.tariff(
        "pension-model-2008", overrides=keys | {"curve.rate": 0.045, "run.years": 1}
    )
    assert table.filter(pl.col("age") % 10 == 0)["pension"].round().to_list() == [
        39,
        28,
        20,
        14,
        10,
    ]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["product.market_share=0.3"], ["product has", "= 1.1", "sum to 1"]),
        (["product.conversion_steps=[0.5, 0.4]"], ["conversion_steps", "sum to 1"]),
        (["members.pension_age={1950=67, 1970=60}"], ["born in 1970", "before their elders"]),
        (["members.pension_age=95", "members.maximum_age=90"], ["maximum_age (90)"]),
        (["members.entrants=0"], ["members.population"]),
        (
            ["product_changes.a={on=2020-01-01, product={rule='fixed-tariff'}}"],
            ["before the opening"],
        ),
        (["members.closes=2025-01-01", "members.deaths=random", "run.years=120"], ["20 or more"]),
    ],
)
def test_an_impossible_design_is_refused(cli, settings, words):
    assert_refused(cli("run", THREE_WAY, *(f"--set={each}" for each in settings)), *words)
