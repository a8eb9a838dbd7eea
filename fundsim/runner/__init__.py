"""From a scenario to a result: planning, simulating block by block, and replaying one path."""

from fundsim.runner.plan import Plan, make_plan
from fundsim.runner.run import Progress, execute, simulate_outcomes

__all__ = ["Plan", "Progress", "execute", "make_plan", "simulate_outcomes"]
