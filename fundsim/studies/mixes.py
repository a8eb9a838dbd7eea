"""The mixes that a search may try: a portfolio's weights, within bounds and summing to one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from fundsim.config import Scenario, plain
from fundsim.core.arrays import Array
from fundsim.core.formatting import in_a_sentence
from fundsim.core.settings import spell
from fundsim.errors import InputError, suggest
from fundsim.results.study import WEIGHTS, show_value
from fundsim.studies.trials import range_given
from fundsim.studies.variants import values_given

_OF_ONE_WEIGHT = f"{WEIGHTS}."
_DECIMALS = 3
_TINY = 1e-9


def asks_for_mixes(vary: Mapping[str, object]) -> bool:
    """Tell whether all the weights are to be searched. A list of whole tables is only tried."""
    return range_given(WEIGHTS, vary.get(WEIGHTS)) is not None


def is_of_weights(key: str) -> bool:
    return key == WEIGHTS or key.startswith(_OF_ONE_WEIGHT)


def weights_of(scenario: Scenario) -> dict[str, float]:
    """Give the weights that a scenario states, if it states any."""
    weights = _portfolio(scenario).get("weights")
    return dict(weights) if isinstance(weights, Mapping) else {}


def is_levered(scenario: Scenario) -> bool:
    """Tell whether the weights are scaled to a volatility before they are held."""
    return isinstance(_portfolio(scenario).get("volatility"), int | float)


def _portfolio(scenario: Scenario) -> dict[str, Any]:
    return plain(scenario).get("portfolio") or {}


def sums_to_one(weights: Mapping[str, float]) -> bool:
    return math.isclose(sum(weights.values()), 1, abs_tol=_TINY)


@attrs.frozen(eq=False)
class Mixes:
    """All the weights that sum to one within some bounds. An array has a column for each class."""

    classes: Sequence[str]
    lows: Array
    highs: Array

    @classmethod
    def asked(cls, scenario: Scenario, vary: Mapping[str, object]) -> "Mixes":
        """Read the range of all weights, and the ranges or values of single ones beside it."""
        classes = list(weights_of(scenario))
        if not classes:
            raise InputError(_why_no_weights(scenario))
        bounds = dict.fromkeys(classes, _bounds(WEIGHTS, vary[WEIGHTS]))
        for key in vary:
            if key.startswith(_OF_ONE_WEIGHT):
                bounds[_class_named(key, classes)] = _bounds(key, vary[key])
        lows, highs = np.array(list(bounds.values()), float).T
        mixes = cls(classes, lows, highs)
        mixes._check_sum()
        return mixes

    def _check_sum(self) -> None:
        if self.lows.sum() > 1 + _TINY:
            raise InputError(
                f"{WEIGHTS} cannot sum to one: the least that they may be is "
                f"{self._added_up(self.lows)}. Lower a bound."
            )
        if self.highs.sum() < 1 - _TINY:
            raise InputError(
                f"{WEIGHTS} cannot sum to one: the most that they may be is "
                f"{self._added_up(self.highs)}. Raise a bound."
            )

    def _added_up(self, bounds: Array) -> str:
        parts = [f"{bound:g} for {name}" for name, bound in zip(self.classes, bounds, strict=True)]
        return f"{in_a_sentence(parts)}, which makes {bounds.sum():g}"

    @property
    def spans(self) -> Array:
        """How far each weight can move, given what the others' bounds leave for it."""
        least = np.maximum(self.lows, 1 - (self.highs.sum() - self.highs))
        most = np.minimum(self.highs, 1 - (self.lows.sum() - self.lows))
        return np.where(most - least > _TINY, most - least, 0.0)

    @property
    def freedom(self) -> int:
        """The number of weights that can be chosen. The last one follows from the sum."""
        return max(int(np.count_nonzero(self.spans)) - 1, 0)

    def allows(self, weights: Mapping[str, float]) -> bool:
        row = self.row(weights)
        return sums_to_one(weights) and bool(np.all((self.lows <= row) & (row <= self.highs)))

    def row(self, weights: Mapping[str, float]) -> Array:
        return np.array([weights[name] for name in self.classes], float)

    def nearest(self, rows: Array) -> Array:
        """Give the allowed mix that is nearest to each row.

        That is the row plus the one amount that makes it sum to one, once cut off at the bounds.
        """
        too_little = (self.lows - rows).min(axis=1, keepdims=True)
        too_much = (self.highs - rows).max(axis=1, keepdims=True)
        for _ in range(50):
            amount = (too_little + too_much) / 2
            mixes = np.clip(rows + amount, self.lows, self.highs)
            is_over = mixes.sum(axis=1, keepdims=True) > 1
            too_much = np.where(is_over, amount, too_much)
            too_little = np.where(is_over, too_little, amount)
        return np.asarray(mixes)

    def scattered(self, count: int, random: np.random.Generator) -> Array:
        """Draw mixes from all over: the corners, the edges and the inside.

        Uniform draws of many classes nearly all hold a little of each, and good mixes seldom do.
        So each draw favours a random number of the classes, and gives the rest their least.
        """
        size = len(self.classes)
        ranks = random.random((count, size)).argsort(axis=1)
        is_favoured = ranks <= random.integers(size, size=(count, 1))
        shares = np.where(is_favoured, random.exponential(size=(count, size)), 0.0)
        shares /= shares.sum(axis=1, keepdims=True)
        return self.nearest(self.lows + shares * (1 - self.lows.sum()))

    def rounded(self, row: Array) -> dict[str, float]:
        """Write a mix in tenths of a per cent, as far as the bounds and the sum allow."""
        weights = np.clip(row.round(_DECIMALS), self.lows, self.highs)
        # The largest weight that is clear of its bounds takes up what the rounding has left over.
        is_at_bound = (weights == self.lows) | (weights == self.highs)
        for place in np.lexsort((-weights, is_at_bound)):
            wanted = round(float(weights[place] + 1 - weights.sum()), 12)
            weights[place] = np.clip(wanted, self.lows[place], self.highs[place])
        unsigned_zeros = weights + 0.0
        return dict(zip(self.classes, unsigned_zeros.tolist(), strict=True))

    def notes_on(self, best: Mapping[str, float]) -> Iterator[str]:
        """Say which bounds hold the best mix back. Those of 0 and 1 go without saying."""
        bounded = []
        for name, low, high in zip(self.classes, self.lows, self.highs, strict=True):
            if low < high and best[name] in (low, high) and best[name] not in (0, 1):
                end = "least" if best[name] == low else "most"
                bounded.append(f"the {end} {name}")
        if bounded:
            yield (
                f"The best mix has {in_a_sentence(bounded)} that the bounds allow. Wider ones may "
                "do better."
            )


def _why_no_weights(scenario: Scenario) -> str:
    rule = _portfolio(scenario).get("rule")
    cause = f"{scenario.name} has no [portfolio]"
    if rule:
        cause = f'the "{rule}" portfolio of {scenario.name} states none'
    example = dict(getattr(scenario.portfolio, "weights", None) or {"equity": 0.6, "bonds": 0.4})
    return (
        f'{WEIGHTS} cannot be searched: {cause}. Under [portfolio], write rule = "mix" and name '
        f"each class to search, as in weights = {spell(example)}."
    )


def _class_named(key: str, classes: Sequence[str]) -> str:
    """Find the class of a key. All that follows the table is its name, dots and all."""
    name = key.removeprefix(_OF_ONE_WEIGHT).strip("\"'")
    if name not in classes:
        raise InputError(
            f'{key}: the portfolio has no "{name}". {suggest(name, classes)} To search a new '
            f"class, give it a weight of 0 in {WEIGHTS}."
        )
    return name


def _bounds(key: str, given: object) -> tuple[float, float]:
    """Read a weight's range, or the one value that pins it."""
    if span := range_given(key, given):
        return span
    value, *others = [given] if isinstance(given, int | float) else values_given(key, given)
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if others or not is_number or not math.isfinite(value):
        raise InputError(
            f"{key}: while all the weights are searched, give it a range such as 0:0.15 or one "
            f"number, not {show_value(given)}."
        )
    return value, value


def notes_on_single_weights(
    scenario: Scenario, trials: Sequence[Mapping[str, Any]], best: Mapping[str, Any] | None
) -> Iterator[str]:
    """Say so if weights that were varied one by one did not sum to one."""
    own = weights_of(scenario)

    def weights_after(changes: Mapping[str, Any]) -> dict[str, float]:
        single = (key for key in changes if key.startswith(_OF_ONE_WEIGHT))
        varied = {key.removeprefix(_OF_ONE_WEIGHT): changes[key] for key in single}
        return {**changes.get(WEIGHTS, own), **varied}

    if not any(key.startswith(_OF_ONE_WEIGHT) for key in trials[0]):
        return
    if all(sums_to_one(weights_after(trial)) for trial in trials):
        return
    fact = "The weights do not sum to one in every trial"
    if best and not sums_to_one(weights_after(best)):
        total = sum(weights_after(best).values())
        fact = f"The best weights sum to {100 * total:.6g}%"
        if not is_levered(scenario):
            fact += ", so the rest is in cash" if total < 1 else ", so the excess is borrowed"
    yield f"{fact}. To hold the sum at one, vary {WEIGHTS}=0:1 as well."
