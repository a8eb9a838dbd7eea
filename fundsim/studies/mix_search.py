"""A search over a portfolio's weights, which traces the frontier of risk against the objective.

A scan covers the mixes evenly. After it, a surface through the trials so far forecasts the figures
of many untried mixes, and the most promising are run: first those that would add most to the
frontier, and then those that would be best within the limits.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fundsim.config import Scenario, plain
from fundsim.config.changes import dotted
from fundsim.core.arrays import Array
from fundsim.results.study import WEIGHTS, Frontier
from fundsim.studies.frontier import area_added, forecast, spread_out, unbeaten
from fundsim.studies.mixes import Mixes, is_levered, is_of_weights, sums_to_one, weights_of
from fundsim.studies.samples import Sampler
from fundsim.studies.trials import MARGIN, Constraint, Search, Trial
from fundsim.studies.variants import Candidate

_STATED_VOLATILITY = "risk_manager.estimate.volatility"
_TRIALS_A_DIRECTION = 25
_SCAN_SHARE = 0.3
_LIMIT_SHARE = 0.2
_BATCH = 4  # trials between forecasts. It is fixed, so that the workers do not change the answer
_IDEAS = 3000
_STRIDES = (0.003, 0.01, 0.03, 0.1, 0.3)
"""The lengths of a move away from a good trial, as a share of each range."""


class _Ideas(NamedTuple):
    """Untried points, each with the listed values that go with it and the figures forecast."""

    choices: list[dict[str, Any]]
    points: Array
    scores: Array
    """The safety and the gain."""
    rooms: Array
    """The least room over the constraints, once the margin is kept."""


class MixSearch(Search):
    """A search over all weights and any other keys.

    A point has the weights, and then how far along each other range it is.
    """

    _DRAWS_THE_FUND = True

    def __init__(
        self,
        base: Scenario,
        vary: Mapping[str, Sequence[Any] | str],
        objective: str,
        sign: int,
        constraints: list[Constraint],
        budget: int | None,
    ) -> None:
        self._mixes = Mixes.asked(base, vary)
        self._random = np.random.default_rng(0)  # a resumed search must make the same trials
        others = {key: values for key, values in vary.items() if not is_of_weights(key)}
        self._settings = dict(dotted(plain(base)))
        self._own = {key: self._settings[key] for key in others if key in self._settings}
        self._own[WEIGHTS] = weights_of(base)
        super().__init__(base, others, objective, sign, constraints, budget)

    def _draw_up_scan(self, budget: int | None) -> list[Candidate]:
        size = self._mixes.freedom + len(self._ranges)
        self._settle_budget(budget, size, _TRIALS_A_DIRECTION)
        pool = self._scattered(_IDEAS)
        centre = pool.mean(axis=0)
        first = [self._changes_at(centre)]
        if self._mixes.allows(self._own[WEIGHTS]):
            first.insert(0, first[0] | self._own_within_ranges())
        for_each_choice = self._budget // len(self._choices)
        count = max(int(_SCAN_SHARE * for_each_choice), size + 3) if size else 1
        taken = self._places(np.array([self._point_of(each) for each in first]))
        rows = spread_out(self._places(pool), taken, count - len(first))
        scan = [*first, *map(self._changes_at, pool[rows])][:count]
        every = (Candidate.of(self._base, c | each) for c in self._choices for each in scan)
        return list({candidate.name: candidate for candidate in every}.values())

    def _own_within_ranges(self) -> dict[str, Any]:
        """Give the scenario's own mix, and its own value of each range that has room for it."""
        own = {WEIGHTS: self._own[WEIGHTS]}
        for key, (low, high) in self._ranges.items():
            value = self._own.get(key)
            if isinstance(value, int | float) and low <= value <= high:
                own[key] = float(value)
        return own

    def _refine(self, sampler: Sampler) -> None:
        if not self._mixes.freedom and not self._ranges:
            return
        last_for_frontier = self._budget - int(_LIMIT_SHARE * self._budget)
        while self._risk and len(self._trials) < last_for_frontier:
            batch = self._for_frontier(min(_BATCH, last_for_frontier - len(self._trials)))
            if not batch:
                break
            self._try(batch, sampler)
        while len(self._trials) < self._budget:
            candidate = self._for_limits()
            if not candidate:
                break
            self._try([candidate], sampler)

    @property
    def _risk(self) -> Constraint | None:
        """The constraint whose metric the objective is traded against."""
        return next((each for each in self.constraints if each.metric != self._objective), None)

    def _for_frontier(self, count: int) -> list[Candidate]:
        """Choose the trials that promise to add most to the frontier."""
        trials = list(self._trials.values())
        known = self._scores(self._figures(trials))
        ideas = self._ideas([trials[row] for row in unbeaten(known)])
        batch: dict[str, Candidate] = {}
        for _ in range(count):
            order = np.argsort(-area_added(known, ideas.scores), kind="stable")
            found = self._first_untried(ideas, order, batch)
            if not found:
                break
            row, candidate = found
            batch[candidate.name] = candidate
            known = np.vstack([known, ideas.scores[row]])  # so that the next one goes elsewhere
        return list(batch.values())

    def _for_limits(self) -> Candidate | None:
        """Choose the trial that promises to be best within the limits, or else nearest to them."""
        leaders = sorted(self._trials.values(), key=self._merit, reverse=True)[:_BATCH]
        ideas = self._ideas(leaders)
        shortfalls = -ideas.rooms.clip(max=0)
        found = self._first_untried(ideas, np.lexsort((-ideas.scores[:, 1], shortfalls)), {})
        return found[1] if found else None

    def _first_untried(
        self, ideas: _Ideas, order: Iterable[Any], batch: Mapping[str, Candidate]
    ) -> tuple[int, Candidate] | None:
        """Find the first idea that is still new once it is rounded."""
        tried = [each.changes for each in self._trials.values()]
        tried += [dict(each.changes) for each in batch.values()]
        for row in order:
            changes = ideas.choices[row] | self._changes_at(ideas.points[row])
            if changes not in tried:
                return row, Candidate.of(self._base, changes)
        return None

    def _ideas(self, leaders: Sequence[Trial]) -> _Ideas:
        """Draw points around the leading trials, and forecast them with each listed choice."""
        count = _IDEAS // len(self._choices)
        points = self._around(np.array([self._point_of(each.changes) for each in leaders]), count)
        guesses = []
        for choice in self._choices:
            own = [each for each in self._trials.values() if choice.items() <= each.changes.items()]
            tried = self._places(np.array([self._point_of(each.changes) for each in own]))
            known = self._figures(own)
            guess = forecast(tried, known, self._places(points))
            # A chance or a share stops at zero, and a smooth surface would not.
            guess[:, :2] = guess[:, :2].clip(min=np.where(known[:, :2].min(axis=0) < 0, -np.inf, 0))
            guesses.append(guess)
        figures = np.vstack(guesses)
        return _Ideas(
            choices=[choice for choice in self._choices for _ in points],
            points=np.tile(points, (len(self._choices), 1)),
            scores=self._scores(figures),
            rooms=figures[:, 2:].min(axis=1),
        )

    def _figures(self, trials: Iterable[Trial]) -> Array:
        """Give each trial's risk, its objective, and its room under each constraint."""
        risk = self._risk or self.constraints[0]
        rows = []
        for trial in trials:
            traded = [trial.metrics[name].value for name in (risk.metric, self._objective)]
            rows.append(traded + self._rooms(trial, MARGIN))
        return np.array(rows)

    def _scores(self, figures: Array) -> Array:
        is_capped = (self._risk or self.constraints[0]).sense == "<="
        return np.asarray(figures[:, :2] * [-1 if is_capped else 1, self._sign])

    def _scattered(self, count: int) -> Array:
        others = self._random.random((count, len(self._ranges)))
        return np.hstack([self._mixes.scattered(count, self._random), others])

    def _around(self, leaders: Array, count: int) -> Array:
        """Draw points between pairs of leaders, and move each by a short or a long stride."""
        random = self._random
        starts, ends = leaders[random.integers(len(leaders), size=(2, count))]
        # Most stay near one leader, since the way between two distant ones may be poor.
        points = starts + random.random((count, 1)) ** 3 * (ends - starts)
        strides = random.choice(_STRIDES, size=(count, 1))
        moves = strides * self._spans * random.standard_normal(points.shape)
        # Half of the moves leave alone what a leader holds least of, or it would seldom stay there.
        is_careful = random.random((count, 1)) < 0.5
        weights, others = self._parts(points + moves)
        is_least = self._parts(starts)[0] == self._mixes.lows
        weights = np.where(is_careful & is_least, self._mixes.lows - self._mixes.spans, weights)
        return np.hstack([self._mixes.nearest(weights), others.clip(0, 1)])

    @property
    def _spans(self) -> Array:
        return np.concatenate([self._mixes.spans, np.ones(len(self._ranges))])

    def _places(self, points: Array) -> Array:
        """Scale points so that a narrow range counts as much as a wide one."""
        spans = self._spans
        can_move = spans > 0
        lows = np.concatenate([self._mixes.lows, np.zeros(len(self._ranges))])
        return np.asarray((points - lows)[:, can_move] / spans[can_move])

    def _parts(self, points: Array) -> tuple[Array, Array]:
        size = len(self._mixes.classes)
        return points[..., :size], points[..., size:]

    def _changes_at(self, point: Array) -> dict[str, Any]:
        weights, others = self._parts(point)
        return self._values_at(others) | {WEIGHTS: self._mixes.rounded(weights)}

    def _point_of(self, changes: Mapping[str, Any]) -> Array:
        others = [(changes[key] - low) / (high - low) for key, (low, high) in self._ranges.items()]
        return np.concatenate([self._mixes.row(changes[WEIGHTS]), others])

    def _merit(self, trial: Trial) -> tuple[float, ...]:
        """Rank a trial as any search does. Of two with the same objective, the safer is better."""
        return *super()._merit(trial), self._room(trial, 0)

    def frontier(self) -> Frontier | None:
        if not self._risk:
            return None
        figures = {name: each.value for name, each in self._own_metrics.items()}
        return Frontier(
            risk=self._risk.metric,
            trials=unbeaten(self._scores(self._figures(self._trials.values()))),
            as_it_stands=self._own | figures,
        )

    def notes_on(self, best: Trial | None) -> Iterator[str]:
        yield from super().notes_on(best)
        if best:
            yield from self._mixes.notes_on(best.changes[WEIGHTS])
        own = self._own[WEIGHTS]
        if not sums_to_one(own):
            yield (
                f"The fund's own weights sum to {100 * sum(own.values()):.6g}%, and those of every "
                "trial to 100%. So its own mix is not among the trials."
            )
        elif not self._mixes.allows(own):
            yield "The fund's own mix is outside the bounds, so it is not among the trials."
        if is_levered(self._base):
            yield (
                "Each mix is levered to portfolio.volatility, so the weights give only the "
                "proportions of what is held."
            )
        elif (
            _STATED_VOLATILITY in self._settings and _STATED_VOLATILITY not in self._scan[0].changes
        ):
            yield (
                "The risk manager takes every mix to have a volatility of "
                f"{self._settings[_STATED_VOLATILITY]:.1%}. A rule or a risk budget that rests on "
                "that does not follow the mix."
            )
        yield from self._on_what_is_missing()

    def _on_what_is_missing(self) -> Iterator[str]:
        """Say why the search has no frontier, or one of a single mix."""
        if not self._risk:
            yield (
                f"There is no frontier, because {self._objective} is both the objective and all "
                "that is limited. Limit another metric to see the two traded."
            )
            return
        if len(self._trials) == 1:
            return
        remedies = {
            self._objective: "Maximise or minimise a metric that the mix moves.",
            self._risk.metric: "Put a limit on another measure of risk first.",
        }
        for name, remedy in remedies.items():
            values = [trial.metrics[name].value for trial in self._trials.values()]
            if np.allclose(values, values[0], rtol=1e-9, atol=1e-12):
                yield f"Every trial has the same {name}, so nothing is traded for it. {remedy}"
