"""Populations, mortality tables and random longevity."""

import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

import fundsim
from fundsim import InputError
from fundsim.core import kernels
from fundsim.liabilities import Demography
from fundsim.liabilities.annuities import annuity
from fundsim.liabilities.lee_carter import fit_lee_carter
from fundsim.liabilities.life_tables import MortalityTable
from fundsim.liabilities.mortality import Makeham
from fundsim.simulation.run import execute
from tests.config.test_bad_input import assert_refused
from tests.helpers import (
    ALL_CASH,
    DATA,
    FLAGSHIP,
    LEE_CARTER,
    NO_BONUS,
    THREE_WAY,
    VARIED,
    after_every_event,
    events,
    plan,
    run,
    same_numbers,
    within_noise,
)

needs_data = pytest.mark.skipif(not DATA.exists(), reason="needs the publishers' own files")


def people(keys):
    return Demography(plan(FLAGSHIP, keys).scenario.terms)


def q(model, age, year):
    return 1 - model.survival(age, year, np.ones(1))[0]


def life_expectancy(model, age, year):
    return np.trapezoid(model.survival(age, year, np.arange(721) / 12), dx=1 / 12)


@pytest.fixture
def table(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize("keys", VARIED.values(), ids=VARIED)
@pytest.mark.slow
def test_a_path_is_the_same_in_any_block(keys):
    chosen = plan(THREE_WAY, keys | {"run.cohort_paths": 3}, paths=5, years=4)
    assert same_numbers(execute(chosen, workers=1), execute(chosen, workers=1, block_size=1))


def test_following_cohorts_changes_nothing_in_the_fund():
    followed, not_followed = (run(THREE_WAY, {"run.cohort_paths": n}) for n in (50, 0))
    assert followed.outcomes.equals(not_followed.outcomes)
    assert not_followed.cohorts.is_empty()


# Tables


def test_a_table_of_the_sult_gives_its_annuities():
    law = Makeham(a=0.00022, b=2.7e-6, c=1.124)
    model = MortalityTable(
        rates={age: q(law, age, 0) for age in range(20, 121)}, measure="probability"
    )
    yearly = fundsim.liabilities.annuities.Payments(every="year")
    assert annuity(model, age=65, year=2020, rate=0.05, payments=yearly) == pytest.approx(
        13.5498, abs=5e-5
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("age,rate\n64,0.01\n65,0.02\n66+,0.5\n", "utf-8-sig"),
        ("A title\n\nAlder;Dødelighed\n66 år;0,5\n65 år;0,02\n64 år;0,01\nI alt;1\n", "cp1252"),
        (
            "Here\n\n Year  Age Total\n 2020  64  0.01\n 2020  65  0.02\n 2020  66+  0.5\n",
            "utf-16",
        ),
    ],
)
def test_a_period_table_is_read_as_it_was_saved(table, text, encoding):
    model = MortalityTable(file=table(text, encoding=encoding), measure="probability")
    assert [q(model, age, 2030) for age in (64, 65, 66, 80)] == pytest.approx(
        [0.01, 0.02, 0.5, 0.5]
    )


def test_an_intensity_is_no_probability():
    assert q(MortalityTable(rates={0: 0.5}, measure="intensity"), 0, 2020) == pytest.approx(
        1 - np.exp(-0.5)
    )


def test_improvements_count_from_the_tables_year(table):
    base = {"rates": {60: 0.01, 61: 0.02}, "measure": "probability", "year": 2020}
    scale = table("age,2021,2022\n60,0.1,0.05\n61,0.02,0.01\n")
    assert q(MortalityTable(**base, improvement=0.02), 61, 2030) == pytest.approx(0.02 * 0.98**10)
    assert q(MortalityTable(**base, improvement={60: 0, 62: 0.04}), 61, 2030) == pytest.approx(
        0.02 * 0.98**10
    )
    assert q(MortalityTable(**base, improvement_file=scale), 60, 2023) == pytest.approx(
        0.01 * 0.9 * 0.95**2
    )


def test_a_generational_table_is_read_along_its_diagonal(table):
    model = MortalityTable(
        file=table("age,2020,2021\n60,0.1,0.2\n61,0.3,0.4\n"),
        measure="probability",
        improvement=0.1,
    )
    assert model.survival(60, 2020, np.array([2.0, 3.0])) == pytest.approx(
        [0.9 * 0.6, 0.9 * 0.6 * 0.64]
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,q\n60,0.1\n65,0.2\n", "no row for age 61"),
        ("age,q\n60,0.1\n61,\n62,0.2\n", "line 3: age 61 is blank"),
        ("age,q\n60,0.1\n60,0.2\n", "lines 2 and 3"),
        ("age,q\n60-64,0.1\n65-69,0.2\n", "single years of age"),
        ("age,q\n60,12.5\n61,14\n", "not per cent or per thousand"),
        ("age,smokers,others\n60,0.1,0.2\n", "Set column"),
    ],
)
def test_a_doubtful_table_is_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        MortalityTable(file=table(text), measure="probability")


def test_a_pension_age_beyond_the_table_is_refused(cli):
    Path("short.csv").write_text("age,q\n" + "".join(f"{age},0.01\n" for age in range(66)))
    choice = "mortality={model='table', file='short.csv', measure='probability'}"
    assert_refused(cli("run", FLAGSHIP, "--set", choice), "members.pension_age", "ends at 65")


@needs_data
@pytest.mark.parametrize(
    ("name", "years"), [("DNK.fltper_1x1.txt", 21.10), ("DNK.mltper_1x1.txt", 18.33)]
)
def test_danish_life_expectancy_at_65(name, years):
    model = MortalityTable(
        file=DATA / "mortality" / name, column="mx", year=2020, measure="intensity"
    )
    assert life_expectancy(model, 65, 2020) == pytest.approx(years, abs=0.01)


@needs_data
@pytest.mark.slow
def test_the_danish_benchmark_and_a_cohort_life_table():
    files = [
        DATA / f"mortality/Benchmark_{name}2012.csv"
        for name in ("doedelighed", "levetidsforbedringer")
    ]
    men = MortalityTable(
        file=files[0], improvement_file=files[1], column="Maend", year=2012, measure="intensity"
    )
    at_65, at_66 = (fundsim.inspect(files[0], column="men").values[age] for age in ("65", "66"))
    mean_force = (at_66 - at_65) / np.log(at_66 / at_65)  # its intensities are at exact ages
    assert at_65 == 0.009602
    assert -np.log1p(-q(men, 65, 2022)) == pytest.approx(mean_force * (1 - 0.022291) ** 10)
    by_birth = MortalityTable(
        file=DATA / "mortality/DNK.mltcoh_1x1.txt", column="qx", measure="probability"
    )
    assert by_birth.survival(0, 1835, np.array([2.0]))[0] == pytest.approx(0.75697, abs=1e-5)


# Populations


@pytest.mark.slow
def test_a_population_file_gives_members_rights_and_contributions_by_sex(table):
    rows = "".join(
        f"{age};{sex};{n};{100 * age};{n * 10}\n"
        for age in range(20, 91)
        for sex, n in (("F", 30), ("Men", 20))
    )
    found = people({"members.file": str(table("Age;Sex;Count;Pension;Contribution\n" + rows))})
    rows = found.rows(found.cohort_aged(40, 0))
    assert found.headcount(0) == 50 * 71
    assert (found.sizes[rows].tolist(), found.opening_pensions[rows].tolist()) == (
        [30, 20],
        [4000, 4000],
    )
    assert [found.contribution(row, 0) for row in (rows.start, rows.start + 1)] == [300, 200]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,count\n20,5\n22,5\n", "age 21"),
        ("age;count\n20;31.649\n21;900\n", "thousands"),
        ("age,count,service\n20,5,1\n", "service"),
    ],
)
def test_a_doubtful_population_is_refused(table, text, message):
    with pytest.raises(InputError, match=message):
        people({"members.file": str(table(text))})


@needs_data
def test_statistics_denmarks_population_and_a_part_of_one():
    keys = {"members.entry_age": 0, "members.maximum_age": 126}
    assert (
        people(keys | {"members.file": str(DATA / "population/FOLK1A_2021Q2_en.csv")}).headcount(0)
        == 5_843_347
    )
    with pytest.raises(InputError, match="FOLK1A_da_labels_partial"):
        people({"members.file": str(DATA / "population/FOLK1A_da_labels_partial.csv")})


def test_two_sexes_alike_are_one():
    keys = {"members.women.entrants": 30_000, "members.men.entrants": 62_000}
    one, two = run(THREE_WAY, paths=3), run(THREE_WAY, keys, paths=3)
    np.testing.assert_allclose(two.outcomes["surplus"], one.outcomes["surplus"], rtol=1e-9)
    np.testing.assert_allclose(two.cohorts["mean"], one.cohorts["mean"], rtol=1e-6, atol=1)


def test_a_unisex_tariff_moves_value_from_men_to_women_and_none_to_the_surplus():
    paid = events(
        FLAGSHIP,
        {
            "mortality": {
                "model": "by-sex",
                "women": {"model": "makeham", "level": 0.5},
                "men": {"model": "makeham"},
            }
        },
        action="contribution",
        years=1,
    )[10]
    women, men = (posting for posting in paid.postings if posting.cause == "tariff")
    assert (women.debit, men.credit) == ("surplus", "surplus")
    assert women.amount == pytest.approx(men.amount)


def test_the_pension_age_goes_by_birth_year_or_by_life_expectancy():
    stated = people({"members.pension_age": {1950: 67, 1963: 68, 1967: 69}})
    assert [
        stated.pension_ages[stated.cohort_aged(2025 - born, 0)] for born in (1940, 1962, 1963, 2000)
    ] == [67, 67, 68, 69]
    tied, law = people({"members.years_in_retirement": 17}), fundsim.scenario(FLAGSHIP).mortality
    for born in (1970, 2010):
        age = tied.pension_ages[tied.cohort_aged(2025 - born, 0)]
        assert (
            life_expectancy(law, age, born + age)
            <= 17
            < life_expectancy(law, age - 1, born + age - 1)
        )


# Random deaths and longevity


@pytest.mark.parametrize(("heads", "chance"), [(10, 0.3), (400, 0.01), (30, 0.95), (5000, 0.2)])
def test_survivors_are_binomial(heads, chance):
    shocks = np.linspace(-3.5, 3.5, 141)
    left = kernels.survivors(np.full(141, float(heads)), np.full(141, -np.log1p(-chance)), shocks)
    rare = stats.binom.ppf(stats.norm.cdf(shocks), heads, min(chance, 1 - chance))
    assert np.abs(left - (heads - rare if chance < 0.5 else rare)).max() <= (heads * chance > 50)


def test_discounted_sums():
    flows, factor = np.random.default_rng(0).random((2, 9, 5))
    terms = flows * factor[0] ** np.arange(9)[:, None]
    np.testing.assert_allclose(
        kernels.discounted_sums(flows, factor[0]), [terms.sum(0), np.arange(9) @ terms]
    )


def test_random_deaths_cost_nothing_on_average_and_matter_less_in_a_large_fund():
    def luck(members):
        keys = ALL_CASH | NO_BONUS | {"members.population": {20: members, 90: members}}
        keys |= {"members.entrants": members}
        random, expected = (
            run(FLAGSHIP, keys | {"members.deaths": d}, paths=600, years=3).outcomes
            for d in ("random", "expected")
        )
        return ((random["surplus"] - expected["surplus"]) / expected["reserve"]).to_numpy()

    small, large = luck(10), luck(1000)
    assert within_noise(small, 0)
    assert small.std() / large.std() == pytest.approx(10, rel=0.15)


def test_a_new_basis_is_the_shifted_law_and_the_surplus_pays_for_it():
    keys = {
        "mortality": LEE_CARTER,
        "actuary.basis.every": "3 years",
        "curve": {"model": "flat", "rate": 0.02},
    }
    chosen, before = plan(THREE_WAY, keys, years=3), None
    for block, action in after_every_event(chosen, paths=6):
        if action.name == "basis":
            break
        before = (
            block.books.reserve.copy(),
            block.books.surplus.copy(),
            block.books.liabilities.pool.rights.copy(),
        )
    assert np.array_equal(block.books.liabilities.pool.rights, before[2])
    np.testing.assert_allclose(
        block.books.reserve - before[0], before[1] - block.books.surplus, rtol=1e-9
    )
    assert np.array_equal(
        np.sign(block.books.reserve - before[0]), -np.sign(block.books.liabilities.population.walk)
    )

    row, law = block.books.liabilities.demography.cohort_aged(70, 36), chosen.scenario.mortality
    book = block.books.members
    book.open_for_trading()
    (worth,) = book.lifelong[0].price(book.holders(slice(row, row + 1)))
    for walk, found in zip(block.books.liabilities.population.walk, worth, strict=True):
        shifted = type(law)(
            **{k: v for k, v in LEE_CARTER.items() if k != "model"}
            | {"a": tuple(np.add(law.a, law.volatility * walk))}
        )
        assert found == pytest.approx(
            annuity(shifted, age=70, year=2028, rate=1.02**0.847 - 1), rel=2e-5
        )


def test_longevity_without_volatility_is_not_random():
    assert "deaths" not in plan(FLAGSHIP, {"mortality": LEE_CARTER | {"volatility": 0}}).calendars


def simulated_deaths():
    random, ages = np.random.default_rng(3), np.arange(50, 91)
    a, b = -10 + 0.09 * ages, np.linspace(1.5, 0.5, len(ages))
    k = np.cumsum(random.normal(-0.02, 0.025, 50))
    rates = random.poisson(1e6 * np.exp(a + np.outer(k - k[-1], b))) / 1e6
    return a, b, k - k[-1], rates


@pytest.mark.parametrize("exposures", [None, np.full((50, 41), 1e6)])
def test_a_fit_recovers_known_parameters(exposures):
    a, b, k, rates = simulated_deaths()
    model, found = fit_lee_carter(rates, exposures, 50, 2020)
    np.testing.assert_allclose(model.a, a, atol=0.015)
    np.testing.assert_allclose(model.b, b, atol=0.03)
    np.testing.assert_allclose(found, k, atol=0.007)
    assert (model.drift, model.volatility) == pytest.approx(
        (np.diff(k).mean(), np.diff(k).std(ddof=1)), rel=0.03
    )


def test_fit_writes_a_table_that_a_scenario_can_use(cli):
    rows = (
        f"{1971 + y} {50 + x} {m} {1.2 * m}\n"
        for (y, x), m in np.ndenumerate(simulated_deaths()[3])
    )
    Path("Mx.txt").write_text("Death rates\n\n Year Age Female Male\n" + "".join(rows))
    tables = tomllib.loads(cli("fit", "Mx.txt", "--ages", "50:90").out)
    assert tables["mortality"]["men"]["a"][0] - tables["mortality"]["women"]["a"][
        0
    ] == pytest.approx(np.log(1.2), abs=1e-4)
    result = run({"extends": FLAGSHIP, "members": {"entry_age": 50}, **tables}, paths=4, years=2)
    assert result.cohorts.filter(pl.col("measure") == "ledger: longevity")["mean"][0] != 0
    assert_refused(cli("fit", "Mx.txt"), "no row for age 20")


@needs_data
def test_a_fit_to_denmark_has_its_life_expectancy_and_trend():
    folder = DATA / "mortality"
    found = fundsim.fit(folder / "DNK.Mx_1x1.txt", exposures=folder / "DNK.Exposures_1x1.txt")
    women = fundsim.scenario(FLAGSHIP, overrides=found.table).mortality.women
    assert -0.03 < women.drift < -0.01
    assert q(women, 65, 2019) == pytest.approx(0.008939, rel=0.15)


@pytest.mark.parametrize("shift", [-5, 3])
def test_with_no_bonus_all_of_a_recalculated_pension_is_guaranteed(shift):
    keys = {"members.retirement_shift": shift, "board.bonus.fraction": 0.0}
    shares = run(FLAGSHIP, keys, paths=4, years=8).cohorts.filter(measure="guaranteed_share")
    assert shares["mean"].to_numpy() == pytest.approx(1)


def test_who_gets_the_last_surplus_changes_no_risk_figure():
    keys = {"members.closes": "2026-01-01", "wind_up.members_below": 5.5e6}
    one, other = (
        run(FLAGSHIP, keys | {"wind_up.surplus_to": who}, years=30)
        for who in ("members", "sponsor")
    )
    del one.metrics["final_change_median"], other.metrics["final_payment_median"]
    assert one.metrics == other.metrics


def test_nobody_joined_a_fund_that_closed_before_the_opening():
    result = run(FLAGSHIP, {"members.closes": "2020-01-01"}, paths=2, years=1)
    assert result.cohorts["birth_year"].max() == 1999


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        (
            {"product_changes.a": {"on": "2090-01-01", "product": {"rule": "three-way"}}},
            "after the run",
        ),
        ({"market_portfolio.volatility": 0.3}, "No product sells"),
        ({"actuary.basis.every": "5 years"}, "not random"),
    ],
)
def test_a_key_with_no_effect_gets_a_note(keys, note):
    assert note in " ".join(plan(FLAGSHIP, keys).notes)
