"""A path with its forks, which can be commanded, saved and exported."""

import os
from pathlib import Path

from fundsim.stepper.commands import Reply, carry_out
from fundsim.stepper.forks import Forks
from fundsim.stepper.page.data import write_page
from fundsim.stepper.storage import write_walk


class WalkThrough(Forks):
    """The original never changes: an intervention on it makes a fork."""

    def do(self, command: str) -> Reply:
        """Carry out a line such as "next year" or "crash 20%". `do("help")` lists them."""
        return carry_out(self, command)

    def save(self, file: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the scenario, the path and every intervention, for `fundsim.walk` to reopen."""
        return write_walk(self, file, overwrite=overwrite)

    def export(self, file: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write one HTML file that can be clicked through with nothing installed."""
        return write_page(self, file, overwrite=overwrite)
