"""Rolling forward and running on equals running straight through, or says why not."""

import datetime
import tomllib

import polars as pl
import pytest

import fundsim
from fundsim import InputError
from tests.helpers import FLAGSHIP, LEE_CARTER, LIABILITIES, PAPER, run
from tests.liabilities.small_funds import BY_INCOME
from tests.studies.real_funds import CLASSES, observed, on_history

YEARLY_SPONSOR = {"sponsor": {"every": "year", "lag": "none", "default_chance": 0}}
SEXES = {
    "mortality": {
        "model": "by-sex",
        "women": {"model": "makeham", "level": 0.5},
        "men": LEE_CARTER | {"volatility": 0},
    },
    "members.men.pay": 60_000,
}
REFORM = {
    "changes.early": {"on": "2025-07-01", "board.bonus.threshold": 1.15},
    "changes.late": {"on": "2027-01-01", "risk_manager.hedge.ratio": 0.5},
}
NO_TAX = {"tax.rate": 0}
EXACT = {
    "80/20": (FLAGSHIP, NO_TAX),
    "on pay": ("fund-on-pay", {}),
    "groups and sexes": ("fund-on-pay", BY_INCOME | SEXES | {"lump_sum.share": 0.1}),
    "early retirement": (FLAGSHIP, NO_TAX | {"members.retirement_shift": -2}),
    "late retirement": (FLAGSHIP, NO_TAX | {"members.retirement_shift": 2}),
    "dated changes": ("fund-on-pay", REFORM),
    "solidarity": (
        "solidarity-contract",
        {"solidarity.spreading_years": 1, "solidarity.reserve.payout": {"rule": "ladder"}},
    ),
    "collective DC": ("collective-dc", {"fund.funding_ratio": 0.62}),
    "sponsored DB": ("sponsored-db", YEARLY_SPONSOR | {"fund.funding_ratio": 1.12}),
    "a supervisor's curve": (
        "collective-dc",
        {"actuary.curve": {"beyond": 20, "extrapolation": "fixed", "ultimate_rate": 0.04}},
    ),
    "cash flows": (
        FLAGSHIP,
        NO_TAX | {"liabilities": LIABILITIES["cash-flows"], "expenses.per_member": 0},
    ),
    "profile": (
        FLAGSHIP,
        NO_TAX | {"liabilities": LIABILITIES["profile"], "expenses.per_member": 0},
    ),
    "index": (PAPER, NO_TAX),
}


def end_of(source, years):
    outcome = run(source, paths=1, years=years).outcomes.row(0, named=True)
    return outcome["reserve"], outcome["reserve"] + outcome["surplus"]


def left_behind(analysis):
    return " ".join(note for note in analysis.notes if note.startswith("Not carried over"))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "keys"), EXACT.values(), ids=EXACT)
def test_rolling_twice_and_running_on_equals_running_straight_through(tmp_path, name, keys):
    keys = on_history(tmp_path) | {"run.start": "2025-01-01", "run.years": 4} | keys
    has_kinks = "actuary.curve" in keys  # which key dates follow to some parts in ten thousand
    if not has_kinks:
        keys["curve.column"] = "10"
    fund = fundsim.scenario(name, overrides=keys)
    first = fundsim.roll(fund, "2025-12-31", file=tmp_path / "a.toml")
    second = fundsim.roll(tmp_path / "a.toml", "2027-01-01", file=tmp_path / "b.toml")
    # An outlook dates each year's payments by the rows' mean day, which depends on the opening.
    accuracy = 5e-4 if has_kinks else 5e-5 if fund.actuary.outlook else 2e-6
    assert end_of(tmp_path / "b.toml", 2) == pytest.approx(end_of(fund, 4), rel=accuracy)
    assert "scaled" not in " ".join([*first.notes, *second.notes])
    assert left_behind(first).count("Not carried over") == bool(fund.sponsor), left_behind(first)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys", "said"),
    [
        ("fund-60-20-20", {}, "Market units, rolling guarantees"),
        ("sponsored-db", {}, "starts afresh for the sponsor's valuations"),
        ("collective-dc", {"board.lag": "3 months"}, "had been declared is made at once"),
        (FLAGSHIP, {"risk_manager.lag": "1 month"}, "under way are dropped"),
    ],
)
def test_what_is_not_carried_over_is_said_and_no_money_is_lost(tmp_path, name, keys, said):
    fund = fundsim.scenario(name, overrides={"observed": observed(tmp_path)} | keys)
    found = fundsim.roll(fund, "2025-12-31", file=tmp_path / "new.toml", paths=4, workers=1)
    assert said in left_behind(found)
    heading = (tmp_path / "new.toml").read_text("utf-8").partition("\n\n")[0]
    assert said in " ".join(heading.replace("#", " ").split())
    books = fundsim.replay(tmp_path / "new.toml", years=1).step().after
    assert books.reserve == pytest.approx(found.values["liabilities"].value, rel=5e-4)
    assert books.reserve + books.surplus == pytest.approx(found.values["assets"].value)


@pytest.mark.slow
def test_a_fund_of_classes_opens_with_its_drifted_weights_and_its_own_models(tmp_path):
    keys = {"observed": observed(tmp_path, classes=CLASSES), "portfolio.rebalancing.rule": "never"}
    keys |= YEARLY_SPONSOR
    fund = fundsim.scenario("balanced-fund", overrides=keys)
    sizes = {"paths": 4, "workers": 1}
    straight = fundsim.roll(fund, "2026-12-31", file=tmp_path / "straight.toml", **sizes)
    fundsim.roll(fund, "2025-12-31", file=tmp_path / "a.toml", **sizes)
    halfway = fundsim.scenario(tmp_path / "a.toml")
    assert halfway.market == fund.market
    assert halfway.memory.weights["equity"] != pytest.approx(0.32, abs=0.002)
    held = run(halfway, paths=1, years=1).opening.assets
    assert held["equity"] / held["property"] == pytest.approx(
        halfway.memory.weights["equity"] / halfway.memory.weights["property"]
    )
    onward = fundsim.roll(halfway, "2026-12-31", file=tmp_path / "b.toml", **sizes)
    assert onward.values["assets"].value == pytest.approx(straight.values["assets"].value, rel=3e-4)


@pytest.mark.slow
def test_a_quarter_needs_only_its_own_months_and_ages_members_by_a_quarter(tmp_path):
    keys = {"observed": observed(tmp_path, months=3), "members.closes": "2020-01-01"}
    keys |= {"members.population": {40: 1000}, "mortality.level": 0.1}
    found = fundsim.roll(FLAGSHIP, "2025-03-31", file=tmp_path / "q.toml", overrides=keys, paths=4)
    assert "not the fund's anniversary" in left_behind(found)
    later = fundsim.scenario(tmp_path / "q.toml")
    assert later.run.start == datetime.date(2025, 4, 1)
    heads = later.members.of(None, "population", later.run.start)
    assert (heads[40], heads[41]) == pytest.approx((750, 250), rel=1e-3)


@pytest.mark.slow
def test_the_causes_add_up_to_the_reported_surplus_which_the_new_scenario_opens_with(tmp_path):
    keys = {"observed": observed(tmp_path)}
    reported = {"assets": 30e9, "funding_ratio": 1.25}
    options = {"file": tmp_path / "new.toml", "overrides": keys, "paths": 50, "workers": 1}
    found = fundsim.roll("sponsored-db", "2025-12-31", reported=reported, **options)
    surplus = found.tables["amounts"].row(2, named=True)
    causes = found.tables["causes"]
    assert causes["actual"].sum() == pytest.approx(6e9 - surplus["opening"])
    assert causes["expected"].sum() == pytest.approx(surplus["expected"] - surplus["opening"])
    sheet = run(tmp_path / "new.toml", paths=1, years=1).opening.figures
    assert (sheet["assets"], sheet["liabilities"]) == pytest.approx((30e9, 24e9))


@pytest.mark.parametrize(
    ("to", "reported", "cause"),
    [
        ("2024-12-31", {}, "can only be rolled forward"),
        ("2025-06-17", {}, "must be a month's last day"),
        ("2025-12", {}, "Give the day"),
        ("2031-12-31", {}, "2025-01 to 2031-12 are needed, but .* to 2028-12"),
        ("2025-12-31", {"assets": 900}, "scenario's own unit"),
        ("2025-12-31", {"funding_ratio": 118}, "ratio as a fraction"),
        ("2025-12-31", {"asets": 1}, 'Did you mean "assets"'),
    ],
)
def test_a_date_or_a_figure_that_makes_no_sense_is_refused(tmp_path, to, reported, cause):
    keys = on_history(tmp_path) | {"run.start": "2025-01-01", "run.years": 4}
    with pytest.raises(InputError, match=cause):
        fundsim.roll(PAPER, to, file=tmp_path / "new.toml", reported=reported, overrides=keys)
    assert not (tmp_path / "new.toml").exists()


def members_after(tmp_path, fund, *dates):
    """Roll a fund to each date in turn, and give the last file of members."""
    for date in dates:
        file = tmp_path / f"{len(dates)}-{date}.toml"
        fundsim.roll(fund, date, file=file, paths=2, workers=1)
        fund = file
    return pl.read_csv(file.with_name(f"{file.stem}-members.csv"), infer_schema_length=None)


@pytest.mark.slow
def test_an_increase_that_is_under_way_is_given_once_and_to_leavers_too(tmp_path):
    keys = {"observed": observed(tmp_path), "fund.funding_ratio": 1.6} | YEARLY_SPONSOR
    prompt = fundsim.scenario("sponsored-db", overrides=keys)
    late = fundsim.scenario(prompt, overrides={"board.lag": "2 months"})
    (tmp_path / "late").mkdir()
    for dates in (["2025-12-31"], ["2025-12-31", "2026-12-31"]):
        right = members_after(tmp_path, prompt, *dates)["pension"]
        found = members_after(tmp_path / "late", late, *dates)["pension"]
        assert found.to_list() == pytest.approx(right.to_list(), rel=1e-6)


@pytest.mark.slow
def test_what_spreading_holds_back_stays_with_its_owners(tmp_path):
    keys = {"observed": observed(tmp_path), "solidarity.reserve.payout": {"rule": "ladder"}}
    spread = fundsim.scenario("solidarity-contract", overrides=keys)
    found = fundsim.roll(spread, "2025-12-31", file=tmp_path / "a.toml", paths=2, workers=1)
    assert "had yet to reach pensions" in left_behind(found)
    assert "shared among all ages" not in left_behind(found)
    at_once = fundsim.scenario(spread, overrides={"solidarity.spreading_years": 1})
    right = members_after(tmp_path, at_once, "2025-12-31")
    written = pl.read_csv(tmp_path / "a-members.csv", infer_schema_length=None)
    in_all = (pl.col("count") * pl.col("pension")).sum().over("age")
    assert written.select(in_all).to_numpy() == pytest.approx(right.select(in_all).to_numpy())


@pytest.mark.slow
def test_half_years_take_the_years_contributions_once_and_keep_the_boards_day(tmp_path):
    keys = {"observed": observed(tmp_path), "fund.funding_ratio": 1.6} | YEARLY_SPONSOR
    fund = fundsim.scenario(
        "sponsored-db", overrides=keys | {"members.contribution_every": "month"}
    )
    yearly = fundsim.scenario(fund, overrides={"members.contribution_every": "year"})
    sizes = {"paths": 2, "workers": 1}
    whole = fundsim.roll(fund, "2025-12-31", file=tmp_path / "whole.toml", **sizes)
    fundsim.roll(yearly, "2025-06-30", file=tmp_path / "a.toml", **sizes)
    halves = fundsim.roll(tmp_path / "a.toml", "2025-12-31", file=tmp_path / "b.toml", **sizes)
    for name in ("assets", "liabilities"):  # members age by halves, which is not exact
        assert halves.values[name].value == pytest.approx(whole.values[name].value, rel=0.003)
    assert fundsim.scenario(tmp_path / "b.toml").run.paths == fund.run.paths


def test_a_curve_in_another_unit_is_refused(tmp_path):
    tables = observed(tmp_path)
    tables["curve"]["unit"] = "basis-points"
    options = {"file": tmp_path / "new.toml", "paths": 2, "workers": 1}
    with pytest.raises(InputError, match=r"Check observed\.curve\.unit"):
        fundsim.roll("collective-dc", "2025-01-31", overrides={"observed": tables}, **options)
    assert not (tmp_path / "new.toml").exists()


def test_a_gap_in_the_history_or_a_missing_market_is_named(tmp_path):
    tables = observed(tmp_path)
    lines = (tmp_path / "curves.csv").read_text().splitlines(keepends=True)
    (tmp_path / "curves.csv").write_text("".join(lines[:6] + lines[7:]))
    options = {"file": tmp_path / "new.toml", "paths": 2}
    with pytest.raises(
        InputError, match=r"observed\.curve\.file .*curves\.csv: 2025-05 is missing"
    ):
        fundsim.roll("collective-dc", "2025-12-31", overrides={"observed": tables}, **options)
    del tables["inflation"]
    with pytest.raises(InputError, match="its inflation is random"):
        fundsim.roll("collective-dc", "2025-12-31", overrides={"observed": tables}, **options)


def test_no_scenario_is_ever_replaced(cli, tmp_path):
    (tmp_path / f"{PAPER}-2021-01-01.toml").write_text("mine")
    outcome = cli("roll", PAPER, "--to", "2020-12-31", "--overwrite")
    assert (outcome.code, "never replaces" in outcome.err) == (2, True)
    assert (tmp_path / f"{PAPER}-2021-01-01.toml").read_text() == "mine"


def test_the_lines_that_inspect_gives_for_a_file_with_groups_can_be_run(tmp_path):
    file = tmp_path / "members.csv"
    file.write_text("age,group,count,pension\n40,dock,10,100\n40,office,30,200\n41,dock,5,100\n")
    found = fundsim.inspect(file)
    assert found.totals["members"] == 45
    result = run({"extends": FLAGSHIP} | tomllib.loads(found.toml), paths=1, years=1)
    assert set(result.scenario["members"]["groups"]) == {"dock", "office"}
