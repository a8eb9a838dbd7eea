"""Whether a fitted market has caught what its history shows."""

import math

import numpy as np

from fundsim.core.arrays import Array
from fundsim.core.kernel_layout import tail_probabilities
from fundsim.markets import GarchNig
from fundsim.markets.distributions import nig_table, normal_table
from fundsim.markets.estimation import Fitted
from fundsim.reports import analysis_charts as draw
from fundsim.results.analysis import Exhibit, frame
from fundsim.simulation.job import Section

_LAGS = 12


def diagnose(returns: Array, fitted: Fitted) -> Section:
    """Test for autocorrelation that the model leaves, and draw its shocks against the data."""
    from scipy.stats import chi2

    count = len(returns)
    lags = np.arange(1, _LAGS + 1)
    panels = []
    tests = []
    for what, power in (("returns", 1), ("squared returns", 2)):
        before, after = (
            _autocorrelations((x - x.mean()) ** power) for x in (returns, fitted.shocks)
        )
        statistic = count * (count + 2) * float(np.sum(after**2 / (count - lags)))
        tests.append(
            {"left_in": what, "ljung_box": statistic, "p_value": float(chi2.sf(statistic, _LAGS))}
        )
        panels.append(draw.autocorrelation(what, before, after, 1.96 / math.sqrt(count)))
    model = fitted.model
    table = nig_table(model.skew, model.shape) if isinstance(model, GarchNig) else normal_table()
    chances = (np.arange(count) + 0.5) / count
    tails = tail_probabilities()
    lower, upper = (
        np.interp(np.minimum(chances, 1 - chances), tails, half) for half in np.split(table, 2)
    )
    panels.append(
        draw.shock_quantiles(np.where(chances < 0.5, lower, upper), np.sort(fitted.shocks))
    )
    missed = [str(test["left_in"]) for test in tests if test["p_value"] < 0.05]  # type: ignore[operator]
    finding = (
        f"It leaves autocorrelation in {' and in '.join(missed)}."
        if missed
        else "It leaves no clear autocorrelation."
    )
    forms = {"left_in": "", "ljung_box": ".1f", "p_value": ".3f"}
    caption = (
        f"Over {_LAGS} lags. A p-value below 0.05 suggests that the model has missed a pattern."
    )
    return Section(
        [finding],
        {"diagnostics": frame(tests)},
        [Exhibit("diagnostics", "Autocorrelation", forms, caption)],
        panels,
    )


def _autocorrelations(values: Array) -> Array:
    centred = values - values.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, _LAGS + 1)]
    return np.asarray(np.divide(products, centred @ centred))
