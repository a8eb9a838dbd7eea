"""Lump sums, variable annuities and glide paths, and how all that a member gets is counted."""

import numpy as np
import pytest

import fundsim
from fundsim.core import registry
from fundsim.core.ticks import MONTH
from fundsim.liabilities.mortality import Makeham
from fundsim.messages import MarketMoving, PensionsPaid
from tests.helpers import FLAGSHIP, LEE_CARTER, ROOT, after_every_event, plan, run
from tests.liabilities.small_funds import (
    AT_64,
    BASE,
    CONTRACTS,
    HALVES,
    events_of,
    mean_of,
    moved,
    opening_reserve,
)

LUMP_SUMS = "lump sums at retirement"
A_TENTH = AT_64 | {"lump_sum.share": 0.1, "members.contribution": 0}
SAVER = AT_64 | {"members.contribution": 1e6, "members.opening_pensions": {64: 1e-6}}
"""Nearly all that these members have is one contribution."""
SLOPED = {"model": "hull-white", "rates": {1: 0.01, 30: 0.04}, "volatility": 0.01}


def annuity(**keys):
    return {"product": {"rule": "variable-annuity", **keys}}


class Paydays(fundsim.Observer):
    """Each payday's pensions, curve and growth since the opening, on the first path."""

    def __init__(self, block):
        self.books = block.books
        self.growth = np.ones(2)
        self.days = []

    @fundsim.receives(MarketMoving)
    def note_move(self, notice):
        returns = notice.move.cash_return, notice.move.unit_return
        self.growth = self.growth * [1 + np.ravel(each)[0] for each in returns]
        self.days.append((self.growth, None, None))

    @fundsim.receives(PensionsPaid)
    def note_payday(self, paid):
        self.days.append((self.growth, self.books.curve, float(np.ravel(paid.amount)[0])))


def days_of(keys, years):
    watcher = None
    for block, _ in after_every_event(plan(BASE, keys, years=years, paths=1), 1):
        watcher = watcher or block.watch(Paydays(block))
    return watcher.days


def alive(years):
    return Makeham().survival(64, 2025, np.asarray(years, float))


# A lump sum


def test_a_lump_sum_on_the_members_own_mortality_leaves_the_surplus_alone():
    events = events_of(A_TENTH, 2)
    price_at_65 = 11.418793 * 1.03 / alive(1)
    paid = 0.1 * 1000 * price_at_65 * 1000 * alive(1)
    assert moved(events, LUMP_SUMS, "cash") == pytest.approx([0, -paid], rel=1e-7)
    assert moved(events, LUMP_SUMS, "surplus") == pytest.approx([0, 0], abs=1e-6)


def test_the_surplus_loses_if_only_the_short_lived_take_a_lump_sum():
    def gain(take_up):
        keys = A_TENTH | HALVES | {"lump_sum.take_up": take_up}
        return moved(events_of(keys, 2), LUMP_SUMS, "surplus").sum()

    assert gain({"low": 1, "high": 0}) < -50_000
    assert gain({"low": 1, "high": 0}) == pytest.approx(-gain({"low": 0, "high": 1}))
    assert gain(1) == pytest.approx(0, abs=1e-6)


def test_a_lump_sum_counts_as_the_pension_that_it_would_buy_and_is_no_cut():
    result = run(BASE, A_TENTH, years=5)
    assert result.metrics["cut_chance"].value == 0
    assert mean_of(result.cohorts, "first_pension", 1961) == pytest.approx(1000)
    assert mean_of(result.cohorts, "moneys_worth", 1961) == pytest.approx(1)
    prices = 1000 / mean_of(result.cohorts, "real_first_pension", 1961)
    lump_sum = prices * mean_of(result.cohorts, "lump_sum", 1961)
    assert lump_sum == pytest.approx(100 * 11.418793 * 1.03 / alive(1), rel=1e-6)
    study = fundsim.sweep(BASE, {"lump_sum.share": [0, 0.3]}, overrides=A_TENTH, years=5)
    assert study[1].differences["welfare"].value == pytest.approx(0, abs=1e-6)


def test_a_lump_sum_on_the_first_morning_is_not_counted_as_a_gain():
    keys = A_TENTH | {"members.population": {65: 1000}}
    assert mean_of(run(BASE, keys, years=2).cohorts, "moneys_worth", 1960) == pytest.approx(1)


def test_a_lump_sum_does_not_escape_a_change_that_has_been_declared():
    bonus = {"board.bonus": {"rule": "band", "rate": 0.05, "low": 1.0, "high": 3}}
    at_once, later = (
        moved(events_of(A_TENTH | bonus | {"board.lag": lag}, 2), LUMP_SUMS, "cash").sum()
        for lag in ("none", "3 months")
    )
    assert later == pytest.approx(at_once)


@pytest.mark.parametrize("contract", CONTRACTS)
@pytest.mark.slow
def test_a_fair_lump_sum_changes_no_first_pension_under_any_contract(contract):
    source, keys = CONTRACTS[contract]
    before, after = (
        run(source, keys | own, paths=4, years=3) for own in ({}, {"lump_sum.share": 0.25})
    )
    for measure in ("first_pension", "real_first_income"):
        expected = mean_of(before.cohorts, measure, 1959)
        assert mean_of(after.cohorts, measure, 1959) == pytest.approx(expected, rel=3e-3)
    assert after.outcomes["cut_year_share"].equals(before.outcomes["cut_year_share"])


@pytest.mark.parametrize(
    ("take_up", "words"), [({"low": 1}, 'no share for the group "high"'), ({"lwo": 1}, "low")]
)
def test_a_take_up_by_group_must_name_each_group(take_up, words):
    with pytest.raises(fundsim.InputError, match=words):
        plan(BASE, A_TENTH | HALVES | {"lump_sum.take_up": take_up})


def test_a_users_agent_exchanges_lifelong_pension_for_a_variable_annuity():
    switch = fundsim.Action("switch", "clerk", follows="retirement", precedes="cohort record")

    @fundsim.register("agent", "switch")
    class Switch:
        name = "clerk"

        def scheduled_actions(self, terms):
            yield fundsim.ScheduledAction.in_advance(switch, 12, "", terms)

        def run(self, fund):
            for morning in fund.meetings(switch):
                yield morning
                for holders in fund.retiring():
                    fund.exchange_pension(holders, 0.5, into="invested")

    keys = AT_64 | annuity(glide_path=0) | {"members.contribution": 0, "agents.switch": {}}
    assert moved(events_of(keys, 2), "switch", "surplus") == pytest.approx([0, 0], abs=1e-6)
    result = run(BASE, keys, years=3)
    assert mean_of(result.cohorts, "first_pension", 1961) == pytest.approx(1000)
    assert mean_of(result.cohorts, "guaranteed_share", 1961) == pytest.approx(0.5)


# A variable annuity


@pytest.mark.parametrize("every", ["year", "month"])
def test_without_smoothing_a_payment_follows_the_return_over_the_assumed_one(every):
    days = days_of(SAVER | annuity(assumed_return=0.04) | {"payments.every": every}, 6)
    paydays = [(growth[1], paid) for growth, curve, paid in days if curve]
    growth, paid = np.array(paydays[:: 12 if every == "month" else 1][1:]).T
    each = paid / alive(range(1, 6))
    assert each[1:] / each[:-1] == pytest.approx(growth[1:] / growth[:-1] / 1.04, rel=1e-8)


@pytest.mark.parametrize("assumed", [0.02, "curve"])
def test_a_plain_twin_agrees_on_a_sloped_moving_curve(assumed):
    product = annuity(assumed_return=assumed, smoothing_years=4, glide_path={64: 0.8, 72: 0.4})
    days = days_of(SAVER | product | {"curve": SLOPED}, 10)
    capital = 1e9
    pension = 0.0
    year = -1
    before = np.ones(2)
    for growth, curve, paid in days:
        if not curve:
            cash, market = growth / before
            capital *= cash + np.interp(64 + year, [64, 72], [0.8, 0.4]) * (market - cash)
            before = growth
            continue
        year += 1
        if year:
            ahead = np.arange(46.0 - year)
            discount = curve.prices(ahead)[:, 0] if assumed == "curve" else 1.02**-ahead
            target = capital / (alive(year + ahead) @ discount)
            years = np.clip(alive(year + ahead).sum() / alive(year) / 2, 1, 4)
            pension += (target - pension) / (years if year > 1 else 1)
            assert paid == pytest.approx(pension * alive(year), rel=1e-5)
            capital -= pension * alive(year)
    assert year == 9


@pytest.mark.parametrize("smoothing", [1, 5])
@pytest.mark.parametrize(
    "keys",
    [{}, {"members.partner": {"share": 0.6, "years_younger": 3}, "payments.timing": "arrears"}],
    ids=["plain", "partners in arrears"],
)
def test_all_capital_is_paid_out_so_smoothing_changes_no_market_value(smoothing, keys):
    calm = {"market_portfolio": {"volatility": 0, "excess_return": 0}, "curve.rate": 0.01}
    young = {"members.entry_age": 20, "members.population": {20: 1, 21: 0, 63: 0, 64: 1000}}
    product = annuity(assumed_return=0.05, smoothing_years=smoothing)
    result = run(
        BASE, SAVER | calm | young | product | keys | {"members.maximum_age": 80}, years=21
    )
    assert mean_of(result.cohorts, "moneys_worth", 1961) == pytest.approx(1, abs=1e-6)
    assert mean_of(result.cohorts, "falling_year_share", 1961) > 0.9


@pytest.mark.parametrize("is_pooled", [True, False])
def test_a_longevity_shock_falls_on_a_pool_and_otherwise_on_the_surplus(is_pooled):
    keys = SAVER | annuity(longevity_pool=is_pooled, glide_path=0)
    path = fundsim.replay(BASE, overrides=keys, years=4)
    path.go_to("2026-06")
    shock = path.shock(longevity=0.2)
    loss = (shock.before.surplus - shock.after.surplus) / shock.before.reserve
    assert loss == pytest.approx(0, abs=1e-9) if is_pooled else loss > 0.05
    paid = moved(path.whole(), "pensions", "cash")
    unshocked = moved(events_of(keys, 4), "pensions", "cash")
    assert paid[2] / unshocked[2] == pytest.approx(0.92 if is_pooled else 1, abs=0.01)


def test_the_fund_does_not_invest_the_cash_of_a_glide_path():
    keys = SAVER | annuity(glide_path=0.25) | {"risk_manager.risk": {"rule": "fully-invested"}}
    books = events_of(keys, 1)[-1].after
    assert books.market_portfolio == pytest.approx(0.25 * books.reserve)
    assert abs(books.portfolio) < 1e-6 * books.reserve


# A glide path


@pytest.mark.parametrize("keys", [{}, HALVES | {"mortality": LEE_CARTER}], ids=["plain", "groups"])
@pytest.mark.usefixtures("all_key_dates")
def test_a_flat_glide_path_equals_market_units(keys):
    units, capital = (
        run(FLAGSHIP, keys | {"product.rule": rule}, paths=3, years=4)
        for rule in ("individual-account", "life-cycle")
    )
    for figure in ("reserve", "first_pension"):
        assert capital.outcomes[figure].to_list() == pytest.approx(units.outcomes[figure], 1e-7)


def test_a_risk_profile_multiplies_the_glide_path():
    profiles = {"safe": {"share": 0.5, "risk_profile": 0.5}, "bold": {"share": 0.5}}
    keys = SAVER | {
        "members.groups": profiles,
        "product": {"rule": "life-cycle", "glide_path": 0.8},
    }
    books = events_of(keys, 1)[-1].after
    assert books.market_portfolio / books.reserve == pytest.approx(0.6, abs=0.03)


# Counting


@pytest.mark.slow
def test_a_users_variable_annuity_shows_its_pensions(monkeypatch):
    monkeypatch.setitem(registry._classes, "product", registry.choices("product"))
    case = ROOT / "tests/cases"
    study = fundsim.compare(case / "va.toml", plugins=[case / "va.py"], paths=30, years=60)
    rows = study.tables["cohorts"].filter(figure="real_first_pension_median", birth_year=2010)
    assert 0.5 < rows["value"][0] / rows["baseline"][0] < 4
    assert "-100" not in str(study)


@pytest.mark.slow
def test_there_is_no_verdict_on_money_that_an_agent_pays_out_unseen():
    case = ROOT / "tests/cases"
    study = fundsim.compare(case / "commute.toml", plugins=[case / "commute.py"], paths=4, years=3)
    assert 'No verdict is given on "10% lump sum"' in str(study)
    assert "welfare" not in study[1].metrics


def test_a_partners_pension_counts_as_the_pension_that_it_costs():
    vary = {"members.partner.share": [0, 0.6]}
    study = fundsim.sweep(BASE, vary, overrides=SAVER, years=10)
    figures = {
        row["figure"]: row["value"] / row["baseline"] for row in study[1].cohorts if row["baseline"]
    }
    assert figures["real_first_pension_median"] < 0.9
    assert figures["real_first_income_median"] == pytest.approx(1, abs=1e-5)
    assert figures["certainty_equivalent_5"] == pytest.approx(1, abs=1e-5)


# Partners under random longevity


def test_the_widowed_are_paid_by_the_deaths_that_really_happened():
    """A plain twin follows the living, their partners and the widowed on one path."""
    keys = AT_64 | {
        "members.contribution": 0,
        "members.partner": {"share": 0.5, "partnered": 0.8},
        "members.deaths": "random",
        "mortality": LEE_CARTER | {"volatility": 0.1},
    }
    members = []
    paid = []
    partners = []
    cash = 0.0
    for block, action in after_every_event(plan(BASE, keys, years=12, paths=2), 2):
        book = block.books.members
        people = book.demography
        row = people.cohort_aged(64, 0)
        month = block.books.tick // MONTH
        if action.name == "pensions" and month:
            members.append(book.population.heads(slice(row, row + 1), month)[0])
            paid.append(cash - block.books[fundsim.Account.CASH])
        if action.name == "deaths" and month > 12:
            hazard = people.hazards[row, month - 12 : month].sum()
            partners.append(np.exp(-hazard * np.exp(0.1 * book.population.walk)))
        cash = block.books[fundsim.Account.CASH].copy()
    members = np.array(members)
    still_alive = np.cumprod([np.ones(2), *partners[:-1]], axis=0)
    widowed = 0.8 * (members[0] - members) * still_alive
    assert np.array(paid) == pytest.approx(1000 * (members + 0.5 * widowed), rel=1e-9)
    assert widowed[-1, 0] != pytest.approx(widowed[-1, 1])


def test_partners_cost_the_same_at_the_opening_whether_or_not_longevity_is_random():
    reserves = [
        opening_reserve("fund-on-pay", {"mortality": LEE_CARTER | {"volatility": volatility}})
        for volatility in (0, 0.025)
    ]
    assert reserves[0] == pytest.approx(reserves[1], rel=1e-12)


# A conversion


def test_a_conversion_shows_rights_and_capital_by_age_and_compensates_from_the_assets():
    keys = {"solidarity.compensation": {40: 0.5, 50: 0.5}}
    plain, paid = (run("solidarity-contract", own, paths=2, years=1).cohorts for own in ({}, keys))
    at_45 = mean_of(paid, "compensation", 1980, age=45)
    assert 0.5 * 48_000 * 0.6 < at_45 < 0.5 * 48_000  # some have left
    assert mean_of(paid, "compensation", 1990) == 0
    for born in (1950, 1980):
        before = mean_of(plain, "rights_before_conversion", born)
        assert mean_of(paid, "rights_before_conversion", born) == before
        assert mean_of(plain, "capital_after_conversion", born) > before
    after = [mean_of(each, "capital_after_conversion", 1950) for each in (plain, paid)]
    assert after[1] < after[0]
    reserves = [events_of(own, 1, "solidarity-contract") for own in ({}, keys)]
    converted = [moved(events, "change of contract", "reserve")[0] for events in reserves]
    assert converted[0] == pytest.approx(converted[1], rel=1e-7)


def test_compensation_is_a_share_of_an_active_members_pay():
    keys = AT_64 | {"members.pay": 50_000, "solidarity.compensation": 0.01}
    assert mean_of(run(BASE, keys, years=1).cohorts, "compensation", 1961) == pytest.approx(500)


# Where products meet early retirement


def test_a_lump_sum_leaves_the_return_of_a_fair_pension_as_it_was():
    keys = AT_64 | {"members.contribution": 0, "curve.rate": 0.03, "payments.every": "year"}
    for share in (0.01, 0.5):
        result = run(BASE, keys | {"lump_sum.share": share}, years=6)
        assert mean_of(result.cohorts, "return", 1961) == pytest.approx(0.03, abs=1e-5)


@pytest.mark.parametrize("shift", [-2, 2])
def test_a_users_income_keeps_its_value_when_retirement_moves(shift):
    class Level(fundsim.Right):
        def __init__(self, product, shape):
            super().__init__(product, shape)
            self.amount = np.zeros(shape)

        def price(self, holders):
            return holders.annuity(0.0)

        def buy(self, holders, amount):
            self.amount[holders.rows] += amount

        def values(self, holders):
            return self.amount[holders.rows] * holders.annuities(0.0)

        def payments(self, holders):
            return self.amount[holders.rows] * holders.pensions_due

        def adjust(self, holders, factor):
            self.amount[holders.rows] *= factor

    @fundsim.register("product", "level-income")
    class LevelIncome:
        own_rights = {"level": Level}

        def decide(self, offer):
            return fundsim.Purchase(own={"level": offer.contribution / offer.price_of("level")})

    keys = {
        "members.entry_age": 60,
        "members.population": {60: 1000},
        "members.opening_pensions": {60: 1000},
        "members.contribution": 1e4,
        "members.retirement_shift": shift,
        "product": {"rule": "level-income"},
        "curve.rate": 0.0,
    }
    events = events_of(AT_64 | keys, 8)
    assert events[-1].after.surplus == pytest.approx(events[1].after.surplus, abs=1)


def test_a_group_that_retires_early_opens_with_its_pensions_in_payment():
    keys = AT_64 | {"members.contribution": 0, "members.partner.share": 0.5}
    keys["members.entry_age"] = 60
    early = keys | {"members.groups": {"miners": {"share": 1, "retirement_shift": -3}}}
    assert opening_reserve(BASE, early) == pytest.approx(
        opening_reserve(BASE, keys | {"members.pension_age": 62})
    )
    assert not [each for each in events_of(early, 2) if each.action == "recalculation"]


def test_a_conversion_on_new_years_day_gives_the_ages_of_that_day():
    result = run("solidarity-contract", {"solidarity.starts": "2027-01-01"}, paths=2, years=3)
    ages = result.cohorts.filter(measure="rights_before_conversion", birth_year=1980)["age"]
    assert ages.to_list() == [47]
