import numpy as np
import polars as pl
import pytest

from fundsim.results import QUANTILES, mean, quantile, quantiles
from tests.helpers import FLAGSHIP, PAPER, run


@pytest.mark.parametrize("count", [1, 2, 10, 1001])
def test_quantiles_are_numpys(count):
    values = np.maximum(np.random.default_rng(0).standard_normal(count), 0)
    np.testing.assert_allclose(quantiles(values, QUANTILES)[0], np.quantile(values, QUANTILES))


@pytest.mark.parametrize("level", [None, 0.05, 0.5])
def test_a_standard_error_is_the_spread_between_samples(level):
    samples = np.random.default_rng(0).lognormal(size=(1000, 2000))
    estimates = [mean(sample) if level is None else quantile(sample, level) for sample in samples]
    spread = np.std([estimate.value for estimate in estimates])
    assert np.mean([estimate.se for estimate in estimates]) == pytest.approx(spread, rel=0.1)


def test_exported_paths_have_the_reports_quantiles():
    result = run(FLAGSHIP, paths=10, export_paths=10)
    for series, year, level, value in result.quantiles.drop("date", "se").rows():
        values = result.paths.filter(pl.col("year") == year)[series]
        assert value == pytest.approx(np.quantile(values, level), rel=1e-14, abs=1e-12)


def test_the_chances_over_time_average_to_the_shares_of_months():
    result = run(PAPER, {"fund.funding_ratio": 1.03}, paths=300)
    for state in ("budget_violation", "negative_surplus"):
        share = result.metrics[f"{state}_share"].value
        assert result.bad_states[state].mean() == pytest.approx(share)
        assert share > 0


def test_one_random_path_has_no_known_error():
    assert {estimate.se for estimate in run(PAPER, paths=1).metrics.values()} == {None}
