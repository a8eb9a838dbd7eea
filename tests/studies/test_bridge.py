"""A bridge's steps add up, and each is what its own subject does."""

import pytest

import fundsim
from fundsim import InputError
from tests.helpers import PAPER, run
from tests.studies.real_funds import observed

SMALL = {"paths": 60, "years": 3, "workers": 1}


def steps_of(found, figure):
    return {row["subject"]: row for row in found.tables["steps"].filter(figure=figure).to_dicts()}


def test_each_order_is_two_plain_runs_apart_and_the_steps_add_up():
    tax, lag = {"tax.rate": 0.3}, {"risk_manager.lag": "3 months"}
    later = fundsim.scenario(PAPER, overrides=tax | lag)
    found = fundsim.bridge(PAPER, later, metrics=["bonus_mean"], **SMALL)
    old, taxed, slow, new = (
        run(PAPER, keys, paths=60, years=3).metrics["bonus_mean"].value
        for keys in ({}, tax, lag, tax | lag)
    )
    steps = steps_of(found, "bonus_mean")
    assert list(steps) == ["assumptions", "dealing", "in all"]
    assert steps["assumptions"]["in_this_order"] == pytest.approx(taxed - old)
    assert steps["assumptions"]["in_reverse"] == pytest.approx(new - slow)
    assert steps["assumptions"]["step"] + steps["dealing"]["step"] == pytest.approx(new - old)
    paired = fundsim.compare(PAPER, later, **SMALL)[1].differences["bonus_mean"]
    assert (steps["in all"]["step"], steps["in all"]["step_se"]) == pytest.approx(
        (paired.value, paired.se)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["fund-80-20", "fund-60-20-20", "solidarity-contract", "collective-dc", "sponsored-db"]
)
def test_last_years_fund_leads_to_this_years(tmp_path, name):
    sizes = {"paths": 10, "years": 2, "workers": 1}
    old = fundsim.scenario(name, overrides={"observed": observed(tmp_path)})
    fundsim.roll(old, "2025-12-31", file=tmp_path / "new.toml", paths=2, workers=1)
    found = fundsim.bridge(old, tmp_path / "new.toml", metrics=["real_pension_p05"], **sizes)
    *steps, whole = steps_of(found, "real_pension_p05").values()
    subjects = " ".join(step["subject"] for step in steps)
    assert all(each in subjects for each in ("the date", "assets", "the curve", "members"))
    assert "mortality" not in subjects
    before, after = (
        fundsim.run(each, **sizes).metrics["real_pension_p05"].value
        for each in (old, tmp_path / "new.toml")
    )
    assert sum(step["step"] for step in steps) == pytest.approx(whole["step"])
    assert whole["step"] == pytest.approx(after - before, abs=1e-9)


@pytest.mark.slow
def test_subjects_that_cannot_change_alone_make_one_step():
    found = fundsim.bridge("sponsored-db", "balanced-fund", paths=6, years=2, workers=1)
    assert "assumptions and policy" in found.tables["steps"]["subject"].to_list()
    assert "make one step" in " ".join(found.notes)


@pytest.mark.slow
def test_the_price_of_delay_is_split_into_its_five_kinds(cli):
    shown = cli(
        "compare", "governance-timing", "--bridge", "--paths", 1500, "--years", 30, "--out", "r"
    )
    *steps, whole = steps_of(fundsim.load_analysis("r"), "price_of_delay").values()
    kinds = ["stale figures", "the calendar", "approval", "dealing", "the board's habits"]
    assert [step["subject"] for step in steps] == kinds
    assert sum(step["step"] for step in steps) == pytest.approx(whole["step"])
    assert whole["step"] > 2 * whole["step_se"]
    assert "to shorten first" in " ".join(shown.out.split())


def test_a_bridge_needs_two_funds_that_differ():
    with pytest.raises(InputError, match="nothing to bridge"):
        fundsim.bridge(PAPER, {"extends": PAPER, "name": "twin"}, **SMALL)
    with pytest.raises(InputError, match="takes two scenarios"):
        fundsim.bridge(PAPER, **SMALL)
