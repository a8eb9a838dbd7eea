"""The search for equal risk takes few runs, and they record only what it needs."""

import numpy as np
import pytest

from fundsim.results import Estimate
from fundsim.simulation.driver import simulate
from fundsim.simulation.executor import Executor
from fundsim.simulation.record_outcomes import Recorder
from fundsim.simulation.record_timing import TIMING_OUTCOMES
from fundsim.studies.delay import RISK_KEY, Pricing, _Run
from fundsim.studies.samples import Sample, Sampler
from tests.helpers import FLAGSHIP, plan

GOAL = 0.1


def sample(risk):
    figures = {"risk": risk, "bonus_median": risk, "bonus_p05": risk}
    metrics = {name: Estimate(value, 0.0) for name, value in figures.items()}
    return Sample(metrics, {name: np.full(3, value) for name, value in figures.items()}, [], {})


def search(risk_at):
    """Give the price of a variant whose risk is this function of its level, and the runs made."""
    pricing = Pricing(RISK_KEY, "risk", "bonus_median")
    searching = pricing._search(_Run(1.0, sample(risk_at(1.0))), sample(GOAL))
    levels = []
    try:
        levels.append(next(searching))
        while True:
            levels.append(searching.send(sample(risk_at(levels[-1]))))
    except StopIteration as end:
        return end.value and end.value.price, len(levels)


@pytest.mark.parametrize("power", [0.7, 1, 3.5, 6])
@pytest.mark.parametrize("level", [0.5, 0.8, 1.8])
def test_the_search_learns_how_steeply_risk_grows(power, level):
    price, runs = search(lambda each: GOAL * (each / level) ** power)
    assert price.risk_level.value == pytest.approx(level, rel=0.005)
    assert runs <= 3


@pytest.mark.parametrize(
    "risk_at", [lambda _: 0.2, lambda level: 0.15 + (level - 0.6) ** 2], ids=["flat", "valley"]
)
def test_the_search_stops_when_less_exposure_no_longer_helps(risk_at):
    price, runs = search(risk_at)
    assert price is None
    assert runs <= 3


def test_risk_that_stands_still_over_a_short_stride_does_not_stop_the_search():
    price, _ = search(lambda level: GOAL * min(level / 0.7, 1.2))
    assert price.risk_level.value == pytest.approx(0.7, rel=0.01)


def test_the_outcomes_of_timing_are_those_that_a_standard_run_lacks():
    standard, full = (
        simulate(plan(FLAGSHIP, {"run.metrics": each}, paths=2, years=1), Recorder, range(2))
        for each in ("standard", "all")
    )
    assert full.outcomes.keys() - standard.outcomes.keys() == TIMING_OUTCOMES


@pytest.mark.parametrize("names", [["pension_risk", "bonus_median"], ["drawdown_median"]])
def test_a_run_for_a_few_metrics_gives_the_figures_of_a_full_one(names):
    plans = [plan(FLAGSHIP, {"run.metrics": "all"}, paths=10, years=3)]
    sampler = Sampler(Executor(1), None)
    (full,) = sampler.run(plans)
    (lean,) = sampler.run(plans, names)
    assert [lean.metrics[name] for name in names] == [full.metrics[name] for name in names]
