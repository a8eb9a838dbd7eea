"""The observers that a user gives to `run`, and the columns of outcomes that they add."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import cloudpickle
import numpy as np

from fundsim.core.arrays import Array
from fundsim.engine.observer import Observer
from fundsim.errors import InputError

Seen: TypeAlias = Sequence[Mapping[str, Array]]
"""What each observer gave for one block: by name, a number for each path."""


def checked_observers(observers: Iterable[Observer[Any]]) -> tuple[Observer[Any], ...]:
    """Refuse anything but a list of instances of `Observer`."""
    if isinstance(observers, str | Mapping) or not isinstance(observers, Iterable):
        raise InputError("observers must be a list, even of one: observers=[MyObserver()].")
    given = tuple(observers)
    for each in given:
        if isinstance(each, type) and issubclass(each, Observer):
            name = each.__name__
            raise InputError(f"observers has the class {name}. Give an instance of it: {name}().")
        if not isinstance(each, Observer):
            raise InputError(
                f"observers has {each!r:.60}, which is no observer. Give an instance of a subclass "
                "of fundsim.Observer."
            )
    return given


def check_sendable(observers: Sequence[Observer[Any]]) -> None:
    """Refuse an observer that could not reach a worker."""
    for observer in observers:
        try:
            cloudpickle.dumps(observer)
        except Exception as error:  # an object's own way to pickle may raise anything
            raise InputError(
                f"The observer {type(observer).__name__} cannot be sent to the workers ({error}). "
                "Keep open files and locks out of it, or run with workers=1."
            ) from error


def check_names(
    observers: Sequence[Observer[Any]], blocks: Sequence[Seen], outcomes: Collection[str]
) -> None:
    """Refuse a name that is already a column of the outcomes, or that two observers give."""
    givers: dict[str, int] = {}
    for number, observer in enumerate(observers):
        who = type(observer).__name__
        for name in (name for seen in blocks for name in seen[number]):
            if name == "path" or name in outcomes:
                raise InputError(
                    f'The observer {who} gives "{name}", which is already a column of the '
                    "outcomes. Choose another name."
                )
            first = givers.setdefault(name, number)
            if first != number:
                raise InputError(
                    f"Observers {first + 1} and {number + 1} ({type(observers[first]).__name__} "
                    f'and {who}) both give "{name}". Let each have a name of its own.'
                )


def own_columns(blocks: Sequence[Seen], sizes: Sequence[int]) -> dict[str, Array]:
    """Join the blocks' figures in the observers' order. Where a block lacks one, it is NaN."""
    columns = {}
    for of_one_observer in zip(*blocks, strict=True):
        for name in dict.fromkeys(name for figures in of_one_observer for name in figures):
            parts = [
                figures[name] if name in figures else np.full(size, np.nan)
                for figures, size in zip(of_one_observer, sizes, strict=True)
            ]
            columns[name] = np.concatenate(parts)
    return columns
