"""Checked calls to rules and models, which may be a user's: a fault stops the run at once."""

import contextlib
import datetime
import math
import traceback
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, TypeVar

import numpy as np

from fundsim.core import kernels
from fundsim.core.arrays import Amount, Array, Mask
from fundsim.core.registry import PLUGIN_PREFIX, is_built_in, is_users, name_of
from fundsim.errors import InputError, MisuseError, RuleError

T = TypeVar("T")


class Guard:
    """The caller of rules and models on one block, which names the date and path of a fault."""

    def __init__(self, paths: range, today: Callable[[], datetime.date]) -> None:
        self._paths = paths
        self._today = today

    def call(self, part: object, function: Callable[..., T], *arguments: Any) -> T:
        try:
            return function(*arguments)
        except (InputError, RuleError):
            raise
        except Exception as error:
            raise self.blame(part, error) from error

    def amount(self, part: object, function: Callable[..., Any], *arguments: Any) -> Amount:
        """Call something that must give one finite number, or one a path."""
        return self.checked(part, self.call(part, function, *arguments))

    def mask(self, part: object, function: Callable[..., Any], *arguments: Any) -> Mask:
        """Call something that must say yes or no, once or for each path."""
        answer = self.call(part, function, *arguments)
        if np.asarray(answer).dtype != bool:
            raise self.refuse(part, "must give true or false, as a comparison does")
        if np.shape(answer) == (len(self._paths),):
            return np.asarray(answer)
        return self.per_path(self.checked(part, np.asarray(answer))) > 0

    def checked(self, part: object, answer: object) -> Amount:
        amount: Amount
        if isinstance(answer, int | float | np.number):
            amount = float(answer)
            if not math.isfinite(amount):
                raise self.refuse(part, f"gave {amount}")
            return amount
        if not isinstance(answer, np.ndarray) or answer.dtype.kind not in "fiub":
            raise self.refuse(part, f"gave {type(answer).__name__} instead of numbers")
        if answer.shape not in ((len(self._paths),), (), (1,)):
            raise self.refuse(part, f"gave an array of shape {answer.shape}, not one number a path")
        # A user's part may return an array that it, or the ledger, will go on to change.
        keeps_it = not answer.flags.writeable or not is_built_in(type(part))
        amount = self.per_path(answer.astype(np.float64, copy=keeps_it))
        if not kernels.all_finite(amount):
            sound = np.isfinite(amount)
            raise self.refuse(part, f"gave {amount[~sound][0]}", sound)
        return amount

    def per_path(self, amount: Amount) -> Array:
        if isinstance(amount, np.ndarray) and amount.shape == (len(self._paths),):
            return amount
        return np.full(len(self._paths), amount)

    def refuse(self, part: object, problem: str, sound: Mask | None = None) -> RuleError:
        return self.halt(f'"{name_of(part)}" {problem}', sound)

    def halt(self, problem: str, sound: Mask | None = None) -> RuleError:
        """Give the error to raise. It names the first path that is not sound, or else the block."""
        if not self._paths:
            return RuleError(f"Outside a run, {problem}.")
        paths = self._paths
        if sound is not None:
            unsound = int(np.argmin(sound))
            paths = paths[unsound : unsound + 1]
        where = f"path {paths[0]}" if len(paths) == 1 else f"paths {paths[0]} to {paths[-1]}"
        return RuleError(f"On {self._today()}, on {where}, {problem}.")

    def blame(self, part: object, error: Exception) -> RuleError:
        if isinstance(error, StopIteration):
            return self.refuse(part, "ran out: it must yield once for every step")
        return self.refuse(part, _describe(error))

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Blame a user's code for its errors, where it is reached by other ways than `call`."""
        try:
            yield
        except (InputError, RuleError):
            raise
        except Exception as error:
            frames = _users_frames(error)
            if not frames:
                raise
            frame = frames[0][0]
            name = name_of(frame.f_locals["self"]) if "self" in frame.f_locals else None
            raise self.halt(f'"{name or frame.f_code.co_qualname}" {_describe(error)}') from error


OUTSIDE_A_RUN = Guard(range(0), datetime.date.today)
"""For users' code that is called on no path and no date, such as while a run is planned."""


def _describe(error: BaseException) -> str:
    """Say what went wrong and on which line of the user's code, in words that follow its name."""
    problem = str(error).rstrip(".")
    if not isinstance(error, MisuseError):
        problem = f"raised {type(error).__name__}: {problem}"
    frames = _users_frames(error)
    if not frames:
        return problem
    frame, line = frames[-1]
    return f"{problem} (in {frame.f_code.co_name}, line {line})"


def _users_frames(error: BaseException) -> list[tuple[FrameType, int]]:
    """List the calls in a user's files that an error came up through, the outermost first."""
    frames = list(traceback.walk_tb(error.__traceback__))
    if error.__cause__:  # SimPy raises a copy of what a process raised
        frames += traceback.walk_tb(error.__cause__.__traceback__)
    modules = [str(frame.f_globals.get("__name__")) for frame, _ in frames]
    own = {
        module
        for module, (frame, _) in zip(modules, frames, strict=True)
        if not module.startswith("fundsim.")
        if module.startswith((PLUGIN_PREFIX, "__main__")) or is_users(frame.f_locals.get("self"))
    }
    return [each for module, each in zip(modules, frames, strict=True) if module in own]
