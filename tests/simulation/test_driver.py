"""One driver runs everything."""

import ast

import pytest

from fundsim.simulation.driver import Run, Task, run_plan, run_plans, run_together
from tests.helpers import PAPER, plan
from tests.test_package import modules

DRIVER = "fundsim.simulation.driver"


def callers(*endings):
    """The modules that call something whose dotted name ends in one of these ways."""
    return {
        module
        for module, file in modules().items()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(endings)
    }


@pytest.mark.slow
def test_only_the_driver_runs_a_block_to_its_end():
    assert callers("timeline.run") == {DRIVER}
    steppers = callers("timeline.step") - {"fundsim.simulation.open_block"}
    assert {module.split(".")[1] for module in steppers} == {"stepper"}
    # These ask the driver for a single path, which needs no executor.
    assert callers("simulate") == {DRIVER, "fundsim.simulation.probes", "fundsim.stepper.endings"}


@pytest.mark.slow
def test_only_the_driver_maps_blocks_over_an_executor():
    # The spill shares out rows to rank, once all blocks have run.
    assert callers(".map") == {DRIVER, "fundsim.simulation.spill"}
    assert callers("blocks_of") == {DRIVER}


def listed(plan, paths):
    return [paths]


def test_answers_are_reduced_in_the_order_of_their_paths():
    task = Task(listed, lambda _, answers: answers, largest_block=4)
    assert run_plan(plan(PAPER, paths=8, years=1), task, 1) == [[range(4)], [range(4, 8)]]


@pytest.mark.parametrize(
    ("first_path", "blocks"), [(3, [range(3, 4), range(4, 8)]), (4, [range(4, 8)]), (8, [])]
)
def test_the_paths_before_the_first_are_left_out(first_path, blocks):
    task = Task(lambda _, paths: paths, lambda _, answers: answers, largest_block=4)
    run = Run(plan(PAPER, paths=8, years=1), task, first_path=first_path)
    run_together([run], 1)
    assert run.outcome == blocks


def test_a_share_answers_with_the_sum_of_its_blocks():
    task = Task(listed, lambda _, answers: answers, largest_block=4, shares=2)
    assert run_plan(plan(PAPER, paths=12, years=1), task, 1) == [
        [range(4), range(4, 6)],
        [range(6, 10), range(10, 12)],
    ]


@pytest.mark.parametrize(
    ("paths", "heard"), [(10, [0, 10, 20]), (30_000, [0, 15_000, 30_000, 45_000, 60_000])]
)
def test_progress_counts_the_paths_of_all_plans(paths, heard):
    told = []
    plans = [plan(PAPER, paths=paths, years=1)] * 2
    run_plans(plans, Task(listed, lambda *_: None), 1, lambda *each: told.append(each))
    assert told == [(done, 2 * paths) for done in heard]
