"""Where the funding ratio's risk comes from.

The method is that of Kroon, Wouters and Leote de Carvalho, "Decomposing Funding-Ratio Risk". The
change in the funding ratio is written exactly as a sum of loadings times factors, each divided by
1 + the liabilities' return. Any risk measure that is a mean over scenarios then splits exactly.
"""

import functools
import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from fundsim.core.arrays import Array
from fundsim.errors import InputError

Method: TypeAlias = Literal["unconstrained", "hedge-portfolio", "assets"]
MEASURES = ("volatility", "value_at_risk", "expected_shortfall")
_BATCHES = 20
_TAIL_OF_A_BATCH = 8
_MOST_RESAMPLED = 100_000


@attrs.frozen(kw_only=True, eq=False)
class Outcomes:
    """Equally likely scenarios. Returns are simple ones, free of cash flows."""

    funding_ratio: float
    assets: Array
    liabilities: Array
    factors: Mapping[str, Array]
    hedge: Array | None = None
    """The hedge portfolio's gain, over the opening liabilities."""
    longevity: Array | None = None
    """The part of the liabilities' return that no market explains, and no hedge follows."""
    rates: Mapping[str, Array] = attrs.field(factory=dict)
    """The relative change (y₁ − y₀)/(1 + y₀) in the yield at their duration, or its parts."""
    has_bonds: bool = False
    """Whether the hedge portfolio includes what the curve does to the fund's bonds."""

    def rows(self, chosen: NDArray[np.int64]) -> "Outcomes":
        def few(value: object) -> object:
            if isinstance(value, Mapping):
                return {name: column[chosen] for name, column in value.items()}
            return value[chosen] if isinstance(value, np.ndarray) else value

        return Outcomes(**{k: few(v) for k, v in attrs.asdict(self, recurse=False).items()})  # type: ignore[arg-type]

    @property
    def market_return(self) -> Array:
        return self.liabilities if self.longevity is None else self.liabilities - self.longevity


class Line(NamedTuple):
    """A regression on the liabilities' return."""

    intercept: float
    slope: float
    explained: float


class Split(NamedTuple):
    """The funding ratio's risk, with a row for each source.

    Arrays are by row, and contributions by measure and row.
    """

    names: tuple[str, ...]
    loadings: Array
    t_values: Array
    volatilities: Array
    correlations: Array
    contributions: Array
    hedge_ratio: float


def is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= 1e-10 * max(abs(values[0]), 1e-3))


def first_collinear(names: list[str], covariance: Array) -> tuple[str, list[str]] | None:
    """Find the first variable that is a sum of earlier ones, and name those."""
    spreads = np.sqrt(np.diag(covariance))
    correlations = covariance / np.outer(spreads, spreads)
    for place in range(1, len(names)):
        weights = np.linalg.solve(correlations[:place, :place], correlations[:place, place])
        if 1 - weights @ correlations[:place, place] < 1e-9:
            earlier = [name for name, w in zip(names, weights, strict=False) if abs(w) > 1e-4]
            return names[place], earlier
    return None


class Decomposer:
    """Splits the risk in a set of outcomes.

    It makes two passes over them. All three estimations then follow from small matrices.
    """

    def __init__(self, outcomes: Outcomes, confidence: float = 0.95) -> None:
        self.outcomes = outcomes
        self._confidence = confidence
        self.count = len(outcomes.assets)
        opening = outcomes.funding_ratio
        self.has_mismatch = not is_constant(outcomes.market_return)
        factors = [outcomes.market_return, *outcomes.factors.values()]
        hedge = outcomes.assets if outcomes.hedge is None else outcomes.hedge
        self._means, self.covariance = _moments(np.array([*factors, outcomes.assets, hedge]))
        self._discount = 1 / (1 + outcomes.liabilities)
        self.closing = opening * (1 + outcomes.assets) * self._discount
        if is_constant(self.closing):
            raise InputError(
                "The funding ratio is the same in every scenario, so it has no risk to split."
            )
        unhedged = [] if outcomes.longevity is None else [outcomes.longevity]
        self._starred = self._rescaled([*factors, *unhedged])

    @property
    def methods(self) -> tuple[Method, ...]:
        if self.outcomes.hedge is None:
            return "unconstrained", "assets"
        return "unconstrained", "hedge-portfolio", "assets"

    def line(self, method: Method) -> Line:
        """Regress the hedge portfolio's gain, or all assets', over the opening liabilities."""
        is_of_hedge = method == "hedge-portfolio"
        place = -1 if is_of_hedge else -2
        scale = 1.0 if is_of_hedge else self.outcomes.funding_ratio
        own, both, other = self.covariance[[0, 0, place], [0, place, place]]
        slope = both / own if self.has_mismatch else 0.0
        explained = slope * both / other if other else 0.0
        return Line(scale * (self._means[place] - slope * self._means[0]), scale * slope, explained)

    def split(self, method: Method) -> Split:
        """Split each risk measure between the mismatch, the factors and what they leave."""
        opening = self.outcomes.funding_ratio
        count = len(self.covariance) - 2
        is_free = method == "unconstrained" and self.has_mismatch
        betas = np.zeros(count)
        t_values = np.full(count, np.nan)
        betas[0] = 0 if is_free else self.line(method).slope / opening
        free = np.arange(0 if is_free else 1, count)  # the betas that are left to estimate
        covariance = self.covariance[:-1, :-1]
        inverse = np.linalg.inv(covariance[np.ix_(free, free)])
        betas[free] = inverse @ (covariance[free, -1] - betas[0] * covariance[free, 0])
        residual = np.append(-betas, 1) @ covariance @ np.append(-betas, 1)
        if residual > 1e-13 * covariance[-1, -1]:  # an exact fit has no error to compare with
            errors = np.sqrt(residual * np.diag(inverse) / (self.count - 1 - len(free)))
            t_values[free] = (betas[free] - (free == 0)) / errors
        names = ["mismatch", *self.outcomes.factors]
        loadings = opening * (betas - (np.arange(count) == 0))
        if self.outcomes.longevity is not None:
            names = [*names, "longevity"]
            loadings = np.append(loadings, -opening)
        mixes = np.vstack([np.eye(len(names), len(names) + 1), np.append(-loadings, 1)])
        t_values = np.pad(t_values, (0, len(mixes) - count), constant_values=np.nan)
        whole = self._split((*names, "unexplained"), np.append(loadings, 1), mixes, self._starred)
        return whole._replace(t_values=t_values, hedge_ratio=opening * betas[0])

    def look_through(self, mismatch_loading: float) -> Split:
        """Split the mismatch by the level of rates, their square, and what those leave."""
        parts = self.outcomes.rates
        level, convexity = self.rate_fit[1:]
        names = (*parts, "convexity")
        slopes = np.array([*[level] * len(parts), convexity])
        mixes = np.eye(len(names) + 1, len(names) + 2)
        mixes[-1, : len(names)] = -slopes
        loadings = mismatch_loading * np.append(slopes, 1)
        return self._split((*names, "rest of the mismatch"), loadings, mixes, self._starred_rates)

    @functools.cached_property
    def rate_fit(self) -> Array:
        """The liabilities' return as a₀ + a₁·w + a₂·w²."""
        change = np.sum([*self.outcomes.rates.values()], axis=0)
        means, covariance = _moments(np.array([change, change**2, self.outcomes.market_return]))
        scale = np.sqrt(np.diag(covariance)[:2]) + 1e-300
        slopes = (
            np.linalg.pinv(covariance[:2, :2] / np.outer(scale, scale))
            @ (covariance[:2, 2] / scale)
            / scale
        )
        return np.append(means[2] - slopes @ means[:2], slopes)

    @functools.cached_property
    def _starred_rates(self) -> tuple[Array, Array]:
        parts = [*self.outcomes.rates.values()]
        return self._rescaled([*parts, np.sum(parts, axis=0) ** 2, self.outcomes.market_return])

    @property
    def totals(self) -> Array:
        """The whole risk, by measure. The last two are falls below the mean funding ratio."""
        return self._starred[1][:, -1]

    def batches(self) -> tuple[list["Decomposer"], float]:
        """Decompose random parts of the scenarios, for standard errors.

        It also gives the factor that turns the parts' spread into one.
        """
        used = min(self.count, _MOST_RESAMPLED)
        smallest = max(round(_TAIL_OF_A_BATCH / (1 - self._confidence)), 10 * len(self.covariance))
        count = min(_BATCHES, used // smallest)
        if count < 5:
            return [], math.nan
        chosen = np.random.default_rng(0).choice(self.count, used, replace=False)
        parts = (self.outcomes.rows(np.sort(rows)) for rows in np.array_split(chosen, count))
        scale = math.sqrt(used / count / self.count)
        return [Decomposer(part, self._confidence) for part in parts], scale

    def _rescaled(self, columns: list[Array]) -> tuple[Array, Array]:
        """Give the covariance of these and the funding ratio, and their parts in each measure."""
        starred = np.empty((len(columns) + 1, self.count))
        for row, column in zip(starred, columns, strict=False):
            np.multiply(column, self._discount, out=row)
        starred[-1] = self.closing
        _, covariance = _moments(starred)
        # Value at risk is one scenario's loss, so its split is read from those around it.
        rank = min(max(math.ceil((1 - self._confidence) * self.count - 1e-9), 1), self.count) - 1
        reach = min(rank // 4, self.count - 1 - rank)
        worst = np.argpartition(self.closing, rank + reach)[: rank + reach + 1]
        losses = -starred[:, worst[np.argsort(self.closing[worst], kind="stable")]]
        near = losses[:, rank - reach :].mean(axis=1)
        at_risk = near * (losses[-1, rank] / near[-1] if near[-1] else 0.0)
        spread = covariance[-1] / math.sqrt(covariance[-1, -1])
        return covariance, np.array([spread, at_risk, losses[:, : rank + 1].mean(axis=1)])

    def _split(
        self, names: tuple[str, ...], loadings: Array, mixes: Array, starred: tuple[Array, Array]
    ) -> Split:
        covariance, parts = starred
        volatilities = np.sqrt(np.maximum(np.diag(mixes @ covariance @ mixes.T), 0))
        shares = parts @ mixes.T
        correlations = np.divide(
            shares[0], volatilities, np.full(len(names), np.nan), where=volatilities > 1e-9
        )
        return Split(
            names,
            loadings,
            np.full(len(names), np.nan),
            volatilities,
            correlations,
            loadings * shares,
            math.nan,
        )


def _moments(rows: Array) -> tuple[Array, Array]:
    """Give means and covariances. The rows are left centred."""
    means = rows.mean(axis=1)
    rows -= means[:, None]
    return means, rows @ rows.T / (rows.shape[1] - 1)


def surplus_measures(
    assets: tuple[float, float], liabilities: tuple[float, float]
) -> dict[str, float]:
    """Give the ways to state one period's result, from the values at its two ends."""
    before, after = (owned - owed for owned, owed in zip(assets, liabilities, strict=True))
    opening, closing = (owned / owed for owned, owed in zip(assets, liabilities, strict=True))
    return {
        "surplus": after,
        "opening_funding_ratio": opening,
        "funding_ratio": closing,
        "surplus_return": after / before - 1,
        "over_assets": (after - before) / assets[0],
        "over_liabilities": (after - before) / liabilities[0],
        "funding_ratio_return": closing / opening - 1,
    }
