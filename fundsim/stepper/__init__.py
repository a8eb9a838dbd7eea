"""Stepping through one path: going to and fro, asking why, and asking what if."""

from fundsim.stepper.cause_tree import Cause
from fundsim.stepper.replay import Replay
from fundsim.stepper.walk import WalkThrough

__all__ = ["Cause", "Replay", "WalkThrough"]
