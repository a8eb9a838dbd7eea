"""Everything about a run that can be settled, or refused, before a path is simulated."""

from fundsim.planning.plan import Plan, make_plan

__all__ = ["Plan", "make_plan"]
