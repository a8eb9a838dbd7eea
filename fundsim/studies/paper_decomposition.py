"""Kroon, Wouters and Leote de Carvalho, "Decomposing Funding-Ratio Risk".

The case study's generator is proprietary. The stand-in here takes its means, volatilities and
loadings from the paper's exhibits. Its correlations and its skew were fitted to them. The
published hedge ratio is an input too, as the slope of the hedge's gain.
"""

import numpy as np

from fundsim.config import Scenario
from fundsim.core.arrays import Array
from fundsim.results import Estimate
from fundsim.simulation.driver import Staged
from fundsim.simulation.executor import Workers
from fundsim.studies.decomposition import decompose
from fundsim.studies.decomposition_method import surplus_measures
from fundsim.studies.paper import Computed, exactly

NOTE = (
    "Exhibit 5 of the decomposition paper rests on a fitted stand-in generator, since the paper's "
    "own is not public. The published hedge ratio is one of its inputs. It checks the method, "
    "and not the paper's economics."
)
_VARIABLES = {  # mean, volatility, the assets' loading, and correlations with those above
    "liability_return": (0.0295, 0.0919, 0.396, ()),
    "real_rate": (0, 0.0045, -4.87, (-0.234,)),
    "inflation": (0.01, 0.01, 0.17, (-0.115, -0.027)),
    "bei": (0, 0.0051, -4.72, (-0.482, -0.639, 0.357)),
    "ig_credit": (0, 0.0056, -2.58, (-0.804, 0.219, -0.216, 0.235)),
    "hy_credit": (0.019, 0.088, 0.418, (0.041, -0.145, -0.182, 0.030, -0.116)),
    "equity": (0.0304, 0.17, 0.309, (-0.060, 0.147, 0.047, -0.029, 0.103, -0.201)),
}
_SKEW = 0.06
_PANELS = {"unconstrained": "a", "hedge-portfolio": "b", "assets": "c"}
_EXAMPLE = {
    "surplus_end": "surplus",
    "fr_start": "opening_funding_ratio",
    "fr_end": "funding_ratio",
    "surplus_return": "surplus_return",
    "assets_centric": "over_assets",
    "liabilities_centric": "over_liabilities",
    "fr_return": "funding_ratio_return",
}


def compute(scenario: Scenario, workers: Workers) -> Staged[Computed]:
    """Work out the paper's exhibits.

    Of the scenario, only the seed and the number of paths are used.
    """
    yield []  # no fund is simulated
    found = decompose(
        stand_in(scenario.run.paths, scenario.run.seed), assets=1100, liabilities=1000
    )
    measures = surplus_measures((120, 132), (90, 100.8))
    figures = dict(
        exactly(f"exhibit2.{name}", measures[measure]) for name, measure in _EXAMPLE.items()
    )
    for row in found.tables["estimations"].to_dicts():
        figures[f"exhibit5.{_PANELS[row['method']]}.{row['factor']}.rel"] = Estimate(
            row["share"], row["share_se"]
        )
    for name, row in zip(
        ("eq11.irh", "eq12.irh"), found.tables["hedge"].to_dicts()[1:], strict=True
    ):
        figures[name] = Estimate(row["hedge_ratio"], row["hedge_ratio_se"])
    return Computed(figures, found.panels)


def stand_in(rows: int, seed: int) -> dict[str, Array]:
    """Draw a table of outcomes like the case study's."""
    means, spreads, loadings, below = zip(*_VARIABLES.values(), strict=True)
    lower = np.array([np.pad(row, (0, len(means) - len(row))) for row in below])
    draws = np.random.default_rng(seed).standard_normal((len(means) + 2, rows))
    scores = np.linalg.cholesky(lower + lower.T + np.eye(len(means))) @ draws[2:]
    scores[0] = (scores[0] - _SKEW * (scores[0] ** 2 - 1)) / np.sqrt(1 + 2 * _SKEW**2)
    surprises = np.array(spreads)[:, None] * scores
    table = dict(zip(_VARIABLES, np.array(means)[:, None] + surprises, strict=True))
    return table | {
        "asset_return": 0.0521 + np.array(loadings) @ surprises + 0.0133 * draws[0],
        "hedge_gain": 6.36 + 656 * table["liability_return"] + 8.6 * draws[1],
    }
