"""Running plans block by block: in this process, in worker processes or on a cluster."""

from fundsim.execution.blocks import Progress
from fundsim.execution.executor import Workers

__all__ = ["Progress", "Workers"]
