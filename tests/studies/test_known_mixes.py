"""Mixes of asset classes meet the figures that are known from outside."""

import numpy as np
import polars as pl
import pytest

import fundsim
from fundsim.simulation.driver import run_together
from fundsim.studies.known_mixes import cost_of_waiting, drifting_mix, left_to_drift, mertons_mixes
from fundsim.studies.paper import outcomes
from tests.helpers import FLAGSHIP, ROOT

KNOWN = pl.read_csv(ROOT / "scenarios/published/valuation.csv")
REFERENCE = dict(KNOWN.select("id", "published").iter_rows())


@pytest.mark.slow
def test_horizons_plan_has_its_published_figures():
    figures = fundsim.reproduce("horizon", workers=1)
    assert len(figures) == 8
    assert [each.id for each in figures if not each.holds] == []


def test_horizon_is_credited_and_the_rebalancing_is_stated(cli):
    printed = " ".join(cli("reproduce", "horizon", "--paths", 50, "--workers", 1).out.split())
    assert "Horizon Actuarial Services (2017)" in printed
    assert "rebalanced yearly" in printed


@pytest.mark.slow
def test_a_mix_that_is_left_to_drift_has_its_mean_and_deviation():
    drifting = drifting_mix(fundsim.scenario(FLAGSHIP))
    run_together([drifting], 1)
    for name, found in left_to_drift(drifting.outcome):
        assert found.value == pytest.approx(REFERENCE[name], abs=4 * found.se)


def cost_by_quadrature(years):
    """Give the basis points a year that Merton's mix loses if it is left for so long."""
    shocks, weights = np.polynomial.hermite_e.hermegauss(60)
    share = 0.08 / (5 * 0.16**2)
    equity = np.exp((0.08 - 0.16**2 / 2) * years + 0.16 * np.sqrt(years) * shocks)
    utility = np.average((share * equity + 1 - share) ** -4, weights=weights)
    return 1e4 * (share * 0.08 / 2 + np.log(utility) / 4 / years)


def test_quadrature_gives_the_cost_of_rebalancing_yearly_and_its_allowance():
    assert cost_by_quadrature(1) == pytest.approx(REFERENCE["merton.yearly"], abs=0.005)
    assert cost_by_quadrature(1 / 12) == pytest.approx(0.04, abs=0.005)


@pytest.mark.slow
def test_paired_paths_tell_that_cost_from_nothing():
    mixes = mertons_mixes(fundsim.scenario(FLAGSHIP))
    run_together([*mixes.values()], 1)
    ((_, cost),) = cost_of_waiting(outcomes(mixes))
    expected = cost_by_quadrature(1) - cost_by_quadrature(1 / 12)
    assert 1e4 * cost.value == pytest.approx(expected, abs=4e4 * cost.se)
    assert cost.value > 4 * cost.se
