"""What a search says of its limit, and a test of assumptions of what it could not move."""

import pytest

import fundsim
from tests.helpers import FLAGSHIP, ROOT, history

SMALL = {"paths": 20, "years": 2, "workers": 1}
PLUGINS = [ROOT / "examples/my_rules.py"]


def moved(analysis):
    return set(analysis.tables["assumptions"]["assumption"])


@pytest.mark.slow
def test_a_limit_that_is_the_funds_own_figure_is_given_on_the_fresh_paths_too(cli):
    vary = ("--vary", "risk_manager.risk.share=0.2:1", "--trials", 6)
    sizes = ("--paths", 100, "--years", 10, "--workers", 1)
    text = " ".join(cli("optimise", "solidarity-contract", *vary, *sizes, "--out", "s").out.split())
    study = fundsim.load_study("s")
    (constraint,) = study.optimum.constraints
    own, found = (variant.metrics["deepest_cut_p95"].value for variant in study.variants)
    assert (
        f"at most what it is as the fund stands ({constraint['limit']:.1%} in the search)" in text
    )
    assert f"against {own:.1%} as the fund stands, so its limit {constraint['outcome']}" in text
    assert (constraint["outcome"] == "holds") == (found <= own)


@pytest.mark.slow
def test_risk_premia_are_not_moved_for_bonds_alone_beside_a_users_market():
    keys = {"market": {"model": "crashes"}}
    ours = fundsim.scenario(FLAGSHIP, overrides=keys, plugins=PLUGINS)
    for designs in ([ours], [FLAGSHIP, ours]):
        analysis = fundsim.vary_assumptions(*designs, metric="bonus_median", **SMALL)
        assert not moved(analysis) & {"Risk premia", "Volatility"}
        assert {"The level of rates", "Inflation", "Death rates"} <= moved(analysis)
        lead = 'Not moved, since fundsim knows no key for it in the market model "crashes"'
        assert {f"{lead}: risk premia.", f"{lead}: volatility."} <= {*analysis.notes}


@pytest.mark.slow
def test_nor_are_they_beside_a_market_from_a_file(tmp_path):
    keys = {
        "market": history(tmp_path, [0.01, -0.005] * 12, 2025),
        "risk_manager.estimate": {"model": "stated", "volatility": 0.07},
    }
    analysis = fundsim.vary_assumptions(FLAGSHIP, overrides=keys, **SMALL)
    assert "Risk premia" not in moved(analysis)
    assert any('"history": risk premia' in note for note in analysis.notes)
