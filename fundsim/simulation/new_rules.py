"""Putting a change of rules into effect on a block, whether it is dated or made in the stepper."""

from collections.abc import Iterator, Sequence

from fundsim.agents import NEW_RULES
from fundsim.config import Scenario
from fundsim.config.changes import dotted
from fundsim.core.timeline import Process
from fundsim.engine.block import Block
from fundsim.markets.risk import TableVolatility
from fundsim.messages import RulesChanged
from fundsim.simulation.change_notes import what_changes
from fundsim.simulation.curve_shape import keeps_curve_shape
from fundsim.simulation.liquidity_checks import what_the_board_decides
from fundsim.simulation.plan import Stage


def follow_dated_changes(block: Block, stages: Sequence[Stage]) -> Process:
    for stage in stages:
        if stage.is_dated:
            yield block.timeline.at(stage.tick, NEW_RULES)
            change_rules(block, stage)


def change_rules(block: Block, stage: Stage) -> None:
    """Let a stage's rules hold from now on. Agents that it lacks leave, and its new ones join."""
    scenario = stage.scenario
    if block.trace:
        for sentence in _explained(stage, block.scenario):
            block.trace.say(sentence, ())
    block.scenario = scenario
    block.calendars = stage.calendars
    block.risk.rules = scenario.risk_manager.budget
    block.outlook.expected = scenario.actuary.outlook
    block.books.holdings.aim_at(stage.allocation, scenario.rebalancing)
    if isinstance(estimate := scenario.risk_manager.estimate, TableVolatility):
        block.risk.estimator = estimate.open(len(block.paths), block.risk.measure)
    if not keeps_curve_shape(scenario):
        block.books.liabilities.trust_curve_shape(False)
    seats = {seat.key: seat for seat in stage.agents}
    for key in list(block.sittings):
        if key in seats:
            block.sittings[key].take_settings(seats[key])
        else:
            block.sittings.pop(key).leave()
    block.is_changing_rules = True
    block.switchboard.send(RulesChanged(scenario))
    for key, seat in seats.items():
        if key not in block.sittings:
            seat.join(block)
    block.is_changing_rules = False


def _explained(stage: Stage, old: Scenario) -> Iterator[str]:
    change = stage.change
    keys = {key for key, _ in dotted(change.keys)}
    yield from what_changes(change, old, stage.scenario, "From now on")
    if any(key.endswith((".every", ".on")) or ".tariff" in key for key in keys):
        yield "Today's meetings stand. The new calendar begins tomorrow."
    if {"board.every", "board.on", "board.lag"} & keys:
        yield what_the_board_decides(stage.scenario)
    later = [each.on for each in stage.scenario.product_changes.values() if each.on > change.on]
    if later and any(key.startswith("product") for key in keys):
        yield f"The scenario's own change of product on {min(later)} ends that."
