"""The risk manager's look at the portfolio's weights, which comes before each review."""

import numpy as np

from fundsim.assets import Rebalancing
from fundsim.core.arrays import Array, Mask, first, only, ratio_or, total
from fundsim.engine.fund import Fund
from fundsim.engine.trace import class_in_words

_ROUNDING = 1e-9


class MixReview:
    """What the last look at the weights has proposed, until the risk manager orders it."""

    def __init__(self, fund: Fund) -> None:
        self._fund = fund
        self._way = np.zeros(len(fund.paths))
        self._switch = np.zeros(len(fund.paths))
        self._filled_on = np.full(len(fund.paths), -1)

    def propose(self, where: Mask | None = None) -> None:
        """Decide how much of the way back to the targets to go."""
        fund = self._fund
        rule: Rebalancing = fund.scenario.rebalancing
        report = fund.look(as_booked=True)
        weights = report.weights
        aims = self._aims(weights)
        gaps = [np.abs(weights[name] - aim) for name, aim in aims.items()]
        is_out = np.max([np.zeros(len(fund.paths)), *gaps], axis=0) > rule.band + _ROUNDING
        # One order answers one breach of a band, or one approval. Else each review has its order.
        scenario = fund.scenario
        needs_approval = scenario.risk_manager.escalation or scenario.delegations.exposure.bodies
        is_under_way = (self._filled_on >= fund.books.tick) & bool(rule.band or needs_approval)
        way = np.where((is_out | (rule.band == 0)) & ~is_under_way, rule.share, 0.0)
        if fund.tracing:
            self._explain(weights, aims, rule, bool(is_out[0]), bool(is_under_way[0]))
        way = fund.per_path(fund.decision("rebalancing", way))
        self._way = way if where is None else np.where(where, way, self._way)
        self._switch = total([np.zeros(len(way)), *gaps]) / 2 * np.abs(report.exposure)

    def take(self, where: Mask | None) -> tuple[Array, Array]:
        """Give the share of the way that is proposed, and the money that it would move."""
        way = np.asarray(only(where, self._way))
        self._way = self._way - way
        return way, way * self._switch

    def note_order(self, where: Mask, lag: int) -> None:
        books = self._fund.books
        due = books.dates.after(books.tick, lag) if lag else -1
        self._filled_on = np.where(where, due, self._filled_on)

    def _aims(self, weights: dict[str, Array]) -> dict[str, Array]:
        """Give the weights that the liquid classes can reach. They share the others' gaps."""
        fund = self._fund
        targets = fund.books.holdings.targets
        assets = fund.scenario.holdings
        stuck = [name for name in targets if name in assets and not assets[name].is_liquid]
        liquid = {name: target for name, target in targets.items() if name not in stuck}
        left = 1 - total([np.zeros(len(fund.paths)), *(weights[name] for name in stuck)])
        stretch = ratio_or(0.0, left, fund.per_path(sum(liquid.values(), 0.0)))
        return {name: stretch * target for name, target in liquid.items()}

    def _explain(
        self,
        weights: dict[str, Array],
        aims: dict[str, Array],
        rule: Rebalancing,
        is_out: bool,
        is_under_way: bool,
    ) -> None:
        fund = self._fund
        targets = fund.books.holdings.targets
        for name in (name for name in weights if name not in aims):
            fund.explain(
                "The fund has {:.1%} in {}, against a target of {:.1%}, and cannot trade it.",
                weights[name],
                class_in_words(name),
                targets[name],
            )
        if not aims:
            return
        name = max(aims, key=lambda name: abs(first(weights[name] - aims[name])))
        is_all = len(aims) == len(weights)
        fund.explain(
            "{} is {}, at {:.1%} where it should have {:.1%}{}.",
            "Furthest off" if is_all else "Of the rest, the furthest off",
            class_in_words(name),
            weights[name],
            aims[name],
            "" if is_all else " beside what cannot be traded",
        )
        band = f"the band of {100 * rule.band:g} points"
        way = "back" if rule.share == 1 else f"{rule.share:.0%} of the way back"
        if is_under_way:
            fund.explain("An order is under way already, so no other is proposed.")
        elif not rule.band:
            fund.explain("The weights are to go {}.", way)
        elif is_out:
            fund.explain("That is outside {}, so the weights are to go {}.", band, way)
        else:
            fund.explain("That is within {}, so the weights stay.", band)
