"""From a scenario to a result: planning, simulating block by block, and replaying one path."""

from fundsim.runner.blocks import Progress
from fundsim.runner.plan import Plan, make_plan
from fundsim.runner.run import execute, simulate_outcomes
from fundsim.runner.workers import Workers

__all__ = ["Plan", "Progress", "Workers", "execute", "make_plan", "simulate_outcomes"]
