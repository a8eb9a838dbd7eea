"""The crisis of 2022 is as hard here as it was."""

import pytest

import fundsim
from fundsim.reports.survival import survival_grid
from fundsim.reports.verdict import verdict

COLLATERAL = "fund-80-20-collateral"


@pytest.mark.parametrize(
    ("scenario", "enough"),
    [
        ("gilt-crisis-2022", [150, 200, 250, 250, 250]),
        ("gilt-crisis-2022-nominal", [100, 150, 150, 200, 200]),
    ],
)
@pytest.mark.slow
def test_the_buffers_that_were_enough_for_one_to_ten_days(scenario, enough):
    grid = survival_grid(fundsim.sweep(scenario, workers=1))
    survives = [
        [not each.metrics["forced_cut_chance"].value for each in row] for row in grid.variants
    ]
    least = [grid.rows[column.index(True)] for column in zip(*survives, strict=True)]
    assert [round(1e4 * buffer) for buffer in least] == enough


@pytest.mark.parametrize(("buffer", "is_cut"), [(0.02, True), (0.025, False)])
def test_with_five_days_to_raise_cash_it_took_250_basis_points_on_real_yields(buffer, is_cut):
    result = fundsim.run("gilt-crisis-2022", overrides={"collateral.buffer": buffer})
    assert result.metrics["forced_cut_chance"].value == is_cut
    for caveat in ("at the close", "Bank of England's rescue", "about 10%"):
        assert caveat in " ".join(result.notes)


def stressed(buffer, shock="rates=1.3%,days=4"):
    keys = {"collateral.buffer": buffer, "collateral.lag": "5 business days"}
    keys |= {"curve": {"model": "flat", "rate": 0.03}}
    return fundsim.stress("gilt-crisis-2022", [shock], overrides=keys)


def test_a_stress_test_shows_what_a_lost_hedge_costs_when_rates_fall_back():
    lost, kept = stressed(0.005), stressed(0.03)
    _, on_the_way_up, after_the_turn = lost.tables["shocks"]["funding_ratio"]
    assert after_the_turn < 1 < on_the_way_up
    assert kept.tables["shocks"]["funding_ratio"].to_list() == pytest.approx([1, 1], abs=1e-3)
    assert "That flatters the fund" in " ".join(lost.findings)
    assert "flatters" not in " ".join(kept.findings)


def test_a_turn_that_is_asked_for_is_the_only_one():
    shocks = stressed(0.005, "rates=1.3%,days=4,back=1.13%").tables["shocks"]["shock"]
    assert shocks.to_list() == ["none", "rates +1.3%, days 4, back +1.13%"]
    with pytest.raises(fundsim.InputError, match="after a shock that takes days"):
        stressed(0.005, "rates=1.3%,back=1%")


@pytest.mark.parametrize(("multiple", "happens"), [(15, True), (1, False)])
def test_a_run_says_how_often_its_rates_do_what_gilts_did(multiple, happens):
    keys = {"curve.crisis_multiple": multiple, "curve.crises_a_year": 6}
    result = fundsim.run(COLLATERAL, overrides=keys, paths=50, years=1, workers=1)
    assert (result.metrics["rate_spike_chance"].value > 0) == happens
    assert ("do not test a crisis of that size" in verdict(result, result.words)) != happens


def test_a_shock_that_takes_days_is_set_against_the_same_day_without_it():
    keys = {"curve": {"model": "flat", "rate": 0.03}, "risk_manager.hedge.ratio": 0.9}
    keys |= {"market": {"model": "constant", "excess_return": 0.2}, "collateral": "none"}
    keys |= {"risk_manager.risk": {"rule": "constant-mix", "share": 1.0}}
    shocks = ["rates=-0.01%,days=10", "rates=-0.00001%,days=10"]
    found = fundsim.stress("gilt-crisis-2022", shocks, overrides=keys)
    opening, shocked, spared = found.tables["shocks"]["funding_ratio"]
    assert opening + 0.002 < shocked < spared  # the fund earns more meanwhile than it loses
    assert f"from {spared:.1%} to {shocked:.1%}" in found.findings[0]
    assert "No shock here lowers" not in found.findings[0]
    (bars,) = found.panels[0].chart["data"]
    assert list(bars["y"]) == pytest.approx([shocked - spared, 0], abs=1e-5)
