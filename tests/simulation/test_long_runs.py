"""Binned quantiles, and studies that run to a precision."""

import functools
import operator
import pickle

import numpy as np
import pytest

import fundsim
from fundsim import InputError
from fundsim.results import QUANTILES, quantiles
from fundsim.results.sketch import Sketch
from fundsim.simulation.binned import summarising
from fundsim.simulation.driver import run_plan
from tests.helpers import FLAGSHIP, PAPER, plan, run

BINNED = {"run.quantiles": "binned"}
REVIEWS = {"risk_manager.every": ["month", "year"]}


def sample(count):
    draws = np.random.default_rng(1).standard_t(3, count)
    return np.where(np.abs(draws) < 0.3, 0.0, draws)


def test_binned_quantiles_keep_their_stated_error_and_their_standard_errors():
    values = sample(200_000)
    (found, errors), (exact, exact_errors) = (
        Sketch.of(values).quantiles(QUANTILES),
        quantiles(values, QUANTILES),
    )
    assert (np.abs(found - exact) <= 2.5e-4 * np.abs(exact) + 4e-6).all()
    np.testing.assert_allclose(errors, exact_errors, rtol=0.1)
    assert found[3] == 0


@pytest.mark.parametrize("count", [1, 2, 3, 32, 101, 2000])
@pytest.mark.parametrize("size", [1e-3, 1, -1e9])
def test_binned_quantiles_of_few_paths_keep_the_stated_error_too(count, size):
    values = size * np.random.default_rng(1).lognormal(size=count)
    found, errors = Sketch.of(values).quantiles(QUANTILES)
    exact, exact_errors = quantiles(values, QUANTILES)
    assert (np.abs(found - exact) <= 2.5e-4 * np.abs(exact) + 4e-6).all()
    np.testing.assert_allclose(errors, exact_errors, rtol=0.02, atol=4e-6)


def test_a_sketch_does_not_depend_on_its_parts_or_their_order():
    values = sample(10_000) * 1e9
    parts = [Sketch.of(part) for part in np.split(values, [1, 777, 5000])]
    whole, merged = Sketch.of(values), functools.reduce(operator.add, reversed(parts))
    assert (merged.total, merged.squares) == (whole.total, whole.squares)
    assert (merged.bins.tolist(), merged.counts.tolist()) == (
        whole.bins.tolist(),
        whole.counts.tolist(),
    )
    assert float(whole.total) == pytest.approx(values.sum(), rel=1e-12)


@pytest.mark.slow
def test_a_binned_run_agrees_with_an_exact_one_and_resumes_on_any_workers(tmp_path):
    sizes = {"paths": 12_000, "years": 2}
    exact, binned = run(PAPER, **sizes), run(PAPER, BINNED, out=tmp_path / "r", **sizes)
    for name, estimate in exact.metrics.items():
        allowed = 2.5e-4 * abs(estimate.value) + 4e-6 + 0.1 * estimate.se
        assert abs(binned.metrics[name].value - estimate.value) <= allowed + 3e-4 * (
            "ratio" in name
        ), name
    assert binned.bad_states.equals(exact.bad_states)
    np.testing.assert_allclose(binned.quantiles["value"], exact.quantiles["value"], atol=1e-3)
    assert (len(binned.outcomes), fundsim.load(tmp_path / "r").summary()["paths"]) == (
        10_000,
        12_000,
    )
    assert run(PAPER, BINNED, workers=2, **sizes).metrics == binned.metrics


@pytest.mark.slow
def test_what_the_client_gets_hardly_grows_with_the_paths():
    def size(paths):
        binned = summarising(plan(PAPER, paths=paths, years=1), series=True)
        summary, _ = run_plan(binned.plan, binned.task, 1)
        return len(pickle.dumps(summary))

    assert size(2_000_000) < 2 * size(200_000)


@pytest.mark.slow
def test_a_binned_study_keeps_paired_errors_and_its_cohorts():
    sizes = {"paths": 4000, "years": 3, "workers": 1}
    exact, binned = (
        fundsim.sweep(PAPER, REVIEWS, overrides=keys, **sizes)[1].differences["bonus_mean"]
        for keys in ({}, BINNED)
    )
    assert binned.value == pytest.approx(exact.value)
    assert binned.se == pytest.approx(exact.se, rel=0.5)
    exact, binned = (
        fundsim.sweep(FLAGSHIP, REVIEWS, overrides=keys, paths=40, years=1, workers=1)[1]
        for keys in ({}, BINNED)
    )
    assert binned.differences["welfare"].value == pytest.approx(exact.differences["welfare"].value)
    assert len(binned.cohorts) == len(exact.cohorts)


def test_a_study_takes_the_paths_that_its_precision_needs():
    options = {"precision_of": "bonus_mean", "years": 3, "workers": 1}
    study = fundsim.sweep(PAPER, REVIEWS, precision=1e-4, paths=10**6, **options)
    assert 0.6e-4 < study[1].differences["bonus_mean"].margin <= 1e-4
    assert "is settled" in study.notes[-1]
    again = fundsim.sweep(PAPER, REVIEWS, paths=study.paths, years=3, workers=1)
    assert again[1].differences == study[1].differences
    capped = fundsim.sweep(PAPER, REVIEWS, precision=1e-6, paths=1500, **options)
    assert (capped.paths, "NOT settled" in capped.notes[-1]) == (1500, True)
    with pytest.raises(InputError, match="must be above 0"):
        fundsim.sweep(PAPER, REVIEWS, precision=0)


@pytest.mark.slow
def test_the_interval_is_honest_after_stopping():
    options = {"years": 2, "workers": 1, "paths": 400_000}
    truth = fundsim.sweep(PAPER, REVIEWS, seed=0, **options)[1].differences["bonus_mean"].value
    studies = (
        fundsim.sweep(
            PAPER, REVIEWS, seed=seed, precision=2e-4, precision_of="bonus_mean", **options
        )
        for seed in range(10, 610, 10)
    )
    gaps = [study[1].differences["bonus_mean"] for study in studies]
    assert sum(abs(gap.value - truth) <= gap.margin for gap in gaps) >= 51  # 57 ± 1.7 are expected
