"""A whole run, from its plan to its result."""

from fundsim.runs.run import execute

__all__ = ["execute"]
