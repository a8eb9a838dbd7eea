"""A whole run, from its plan to its result."""

from fundsim.runs.run import execute, simulate_outcomes

__all__ = ["execute", "simulate_outcomes"]
