"""A path with its forks, which can be commanded, saved and exported."""

import os
from collections.abc import Callable
from pathlib import Path

from fundsim.stepper.commands import Reply, carry_out
from fundsim.stepper.forks import Forks
from fundsim.stepper.page import write_page
from fundsim.stepper.storage import write_walk


class WalkThrough(Forks):
    """A path with its forks, as `fundsim.walk` opens it.

    The original never changes: an intervention on it makes a fork.

    Attributes
    ----------
    forks : dict of Replay
        By name.
    name : str
        The current fork's.
    result : Result or None
        The run that the path is from, if there is one.
    """

    def do(self, command: str, *, confirm: Callable[[str], bool] | None = None) -> Reply:
        """Carry out a command.

        Parameters
        ----------
        command : str
            A line such as "next year" or "crash 20%". "help" lists them.
        confirm : callable, optional
            Is given a question if the command would drop later interventions, and says whether to
            go ahead. Without it they are dropped, the reply names them, and `undo` restores them.

        Returns
        -------
        Reply
            What the terminal would show.
        """
        return carry_out(self, command, confirm)

    def save(self, file: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the scenario, the path and every intervention, for `fundsim.walk` to reopen.

        Parameters
        ----------
        file : path
            The JSON file to write.
        overwrite : bool, optional
            Whether to replace what is there.

        Returns
        -------
        Path
            The file.
        """
        return write_walk(self, file, overwrite=overwrite)

    def export(self, file: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write one HTML file that can be clicked through with nothing installed.

        Parameters
        ----------
        file : path
            The file to write.
        overwrite : bool, optional
            Whether to replace what is there.

        Returns
        -------
        Path
            The file.
        """
        return write_page(self, file, overwrite=overwrite)
