"""The options that every run, study and analysis takes."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict, TypeVar, cast

from fundsim.simulation.blocks import Progress
from fundsim.simulation.executor import Workers
from fundsim.simulation.loading import Location

F = TypeVar("F", bound=Callable[..., Any])


class Options(TypedDict, total=False):
    """The options of a job. `takes_options` copies these entries into each function's docstring.

    paths : int, optional
        The number of paths, in place of the scenario's `run.paths`.
    years : int, optional
        The years to simulate, in place of `run.years`.
    seed : int, optional
        The seed of the random numbers, in place of `run.seed`.
    overrides : dict, optional
        New values for the scenario's keys, by dotted name, as `--set` gives them.
    plugins : list of paths, optional
        Python files to run first, which register rules, models, products or agents.
    workers : int or Dask client, optional
        The number of processes, or a cluster. By default, all cores are used.
    out : path, optional
        A folder to save the outcome in, as `save` does. It is checked before any work starts.
    overwrite : bool, optional
        Whether to replace what fundsim has saved in that folder before.
    resume : bool, optional
        Whether to go on from the blocks that were finished before the work for `out` was cut short.
    progress : callable, optional
        Is called with the number of paths that are done, and the number in all.
    """

    paths: int | None
    years: int | None
    seed: int | None
    overrides: Mapping[str, Any] | None
    plugins: Iterable[Location]
    workers: Workers
    out: Location | None
    overwrite: bool
    resume: bool
    progress: Progress | None


_DEFAULTS = dict.fromkeys(Options.__annotations__) | {
    "plugins": (),
    "overwrite": False,
    "resume": False,
}


def takes_options(*, resumable: bool = False) -> Callable[[F], F]:
    """Spell `**options` out in a function's signature and docstring, for `help` to show."""
    shown = [name for name in _DEFAULTS if resumable or name != "resume"]

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            unknown = keywords.keys() - signature.parameters.keys() - _DEFAULTS.keys()
            if unknown:
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}"
                )
            return function(*arguments, **keywords)

        added = [
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=_DEFAULTS[name]) for name in shown
        ]
        vars(checked)["__signature__"] = signature.replace(parameters=[*own, *added, rest])
        entries = re.split(r"\n(?=\w)", inspect.cleandoc(Options.__doc__ or ""))
        text = "\n".join(entry for entry in entries if entry.partition(" ")[0] in shown)
        checked.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", text)
        return cast(F, checked)

    return decorate
