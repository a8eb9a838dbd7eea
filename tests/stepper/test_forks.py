"""A fork passes over what is recorded without tracing it, and still tells the same story."""

import pytest

import fundsim
from fundsim.stepper.tracer import Tracer
from tests.helpers import BUSY, FLAGSHIP, THREE_WAY

LAGS = {"board.lag": "2 months", "risk_manager.lag": "4 months", "reporting.delay": "1 month"}


def with_three_interventions(name, keys):
    path = fundsim.replay(name, 1, overrides=keys, years=2)
    path.go_to("2025-03-31")
    path.shock(portfolio=-0.1)
    path.go_to("2025-08-01")
    path.set({"risk_manager.scale": 0.8})
    path.go_to("2026-02-28")
    fork = path.fork()
    fork.shock(rates=0.01)
    return fork.whole()


@pytest.mark.parametrize(
    ("name", "keys"),
    [(FLAGSHIP, BUSY), (THREE_WAY, {}), ("solidarity-contract", LAGS), ("balanced-fund", LAGS)],
    ids=["busy", "units", "solidarity", "classes"],
)
@pytest.mark.slow
def test_passing_over_changes_no_event(monkeypatch, name, keys):
    traced = []
    step = Tracer.step
    monkeypatch.setattr(Tracer, "step", lambda tracer: traced.append(1) or step(tracer))
    quick = with_three_interventions(name, keys)
    fewer = len(traced)
    monkeypatch.setattr(Tracer, "pass_over", lambda tracer, landmarks: None)
    assert with_three_interventions(name, keys) == quick
    assert fewer < 0.9 * (len(traced) - fewer)
