"""A digest of users' observers, by which a checkpoint knows that they are the same.

Their pickles would not do. Those hold only the name of a class that can be imported, and for any
other class a number that is drawn afresh in each process.
"""

import contextlib
import hashlib
import types
from collections.abc import Mapping, Sequence, Set
from typing import Any

from fundsim.core.registry import is_built_in

_PROTOCOL = 4  # with which an array gives its numbers as bytes


def digest_of(observers: Sequence[object]) -> str:
    """Digest the observers' state, their classes' code, and what that uses of its own module."""
    classes = (cls for observer in observers for cls in type(observer).__mro__)
    modules = {cls.__module__ for cls in classes if not is_built_in(cls)} - {"builtins", "typing"}
    digester = _Digester(modules | {"__main__"})
    digester.add(list(observers))
    return digester.sha.hexdigest()


class _Digester:
    """Walks through objects. Code from outside the user's own modules is known by its name."""

    def __init__(self, own_modules: Set[str]) -> None:
        self.sha = hashlib.sha256()
        self._own_modules = own_modules
        self._within: list[int] = []
        self._code_met: set[int] = set()

    def add(self, thing: object) -> None:
        if isinstance(thing, str | bytes | int | float | complex | None):
            self.sha.update(f"{thing!r},".encode())
        elif id(thing) in self._within:  # it refers to something that holds it
            self.add(self._within.index(id(thing)))
        else:
            self._within.append(id(thing))
            self.sha.update(b"(")
            for part in self._parts(thing):
                self.add(part)
            self.sha.update(b")")
            self._within.pop()

    def _parts(self, thing: Any) -> Sequence[object]:
        if isinstance(thing, list | tuple):
            return thing
        if isinstance(thing, Mapping):
            return list(thing.items())
        if isinstance(thing, Set):  # its order differs between processes
            return sorted(self._apart(each) for each in thing)
        if isinstance(thing, types.ModuleType):
            return [thing.__name__]
        if isinstance(thing, types.CodeType):
            return [thing.co_code, thing.co_consts, thing.co_names]
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        if isinstance(thing, property):
            return [thing.fget]
        if isinstance(thing, type | types.FunctionType):
            if thing.__module__ not in self._own_modules or id(thing) in self._code_met:
                return [thing.__module__, thing.__qualname__]
            self._code_met.add(id(thing))
            return _of_class(thing) if isinstance(thing, type) else _of_function(thing)
        return _of_instance(thing)

    def _apart(self, thing: object) -> str:
        digester = _Digester(self._own_modules)
        digester._within = self._within
        digester._code_met = set(self._code_met)
        digester.add(thing)
        return digester.sha.hexdigest()


def _of_class(cls: type) -> list[object]:
    # Python and libraries leave notes of their own under other names with two underscores.
    members = {
        name: member
        for name, member in vars(cls).items()
        if name in ("__init__", "__call__") or not name.endswith("__")
    }
    return [cls.__qualname__, cls.__bases__, members]


def _of_function(function: types.FunctionType) -> list[object]:
    scope = function.__globals__
    used = {name: scope[name] for name in _names_in(function.__code__) if name in scope}
    enclosed = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a variable that has not been assigned
            enclosed.append(cell.cell_contents)
    defaults = [function.__defaults__, function.__kwdefaults__]
    return [function.__code__, defaults, used, enclosed, vars(function)]


def _names_in(code: types.CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _of_instance(thing: object) -> list[object]:
    try:
        recipe = thing.__reduce_ex__(_PROTOCOL)
    except Exception:  # such as a lock or an open file, which holds no figures
        return [type(thing)]
    if isinstance(recipe, str):  # a name in its module, as of a cached function
        return [recipe, getattr(thing, "__wrapped__", None)]
    # The last two parts, if it has them, are iterators over its items.
    return [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]
