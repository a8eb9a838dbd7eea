"""Users' own rules, models and agents. Only an explicit request runs their code."""

import ast
import contextlib
import hashlib
import importlib.util
import itertools
import os
import sys
import traceback
import types
import weakref
from collections.abc import Iterator, Mapping
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from fundsim.core.registry import KINDS, PLUGIN_PREFIX, choices
from fundsim.data.text import read_bytes
from fundsim.errors import InputError


class Code(NamedTuple):
    """A Python file, as it was when it was loaded."""

    file: Path
    content: bytes


_code_of_class: weakref.WeakKeyDictionary[type, Mapping[str, Code]] = weakref.WeakKeyDictionary()
_local_modules: dict[str, Code] = {}
"""By name: those that the plug-ins loaded so far import."""


def load_plugin(file: str | os.PathLike[str]) -> None:
    """Run a Python file, so that scenarios can name the classes that it registers.

    It can import the modules that lie beside it.
    """
    path = Path(file)
    if not path.is_file():
        raise InputError(f"{path}: there is no such plug-in file.")
    own = Code(path.absolute(), read_bytes(path))
    name = PLUGIN_PREFIX + hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:12]
    module = types.ModuleType(name)
    sys.modules[name] = module
    module.__file__ = str(own.file)
    imported = dict[str, Code]()
    _forget_outdated_modules(own.file.parent)
    with _importing_from(own.file.parent):
        try:
            exec(compile(own.content, path, "exec", dont_inherit=True), vars(module))
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            where = f"line {lines[-1]}: " if lines else ""
            raise InputError(f"{path}: {where}{type(error).__name__}: {error}") from error
        finally:
            _find_local_imports(own.content, "", imported)
    _send_by_value(module, [sys.modules[each] for each in imported if each in sys.modules])
    for cls in (cls for kind in KINDS for cls in choices(kind).values()):
        if cls.__module__ in (name, *imported):
            _code_of_class[cls] = {"": own, **imported}


def code_of(cls: type) -> Mapping[str, Code]:
    """Give the plug-in that a class came from, under "", and its local modules by name."""
    return _code_of_class.get(cls, {})


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Search a folder last for imports meanwhile, and cache no bytecode.

    Python would take cached bytecode for current if a file kept its size and its second.
    """
    sys.path.append(str(folder))
    importlib.invalidate_caches()
    wrote_none = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_none
        with contextlib.suppress(ValueError):
            del sys.path[-1 - sys.path[::-1].index(str(folder))]


def _forget_outdated_modules(folder: Path) -> None:
    """Have local modules imported afresh if one was edited, or the folder has its namesake."""

    def is_outdated(name: str, code: Code) -> bool:
        beside = None if "." in name else PathFinder.find_spec(name, [str(folder)])
        if beside and beside.origin not in (None, str(code.file)):
            return True
        return not code.file.is_file() or read_bytes(code.file) != code.content

    if any(is_outdated(name, code) for name, code in _local_modules.items()):
        for name in _local_modules:
            sys.modules.pop(name, None)
        _local_modules.clear()


def _find_local_imports(content: bytes, package: str, found: dict[str, Code]) -> None:
    """Add each of the user's own modules that the code imports anywhere, and those they import."""
    for dotted in _imported_names(content, package):
        places = None
        for name in itertools.accumulate(dotted.split("."), "{}.{}".format):
            spec = getattr(sys.modules.get(name), "__spec__", None)
            spec = spec or PathFinder.find_spec(name, places)
            if not spec or not _is_local(spec):
                break
            file = Path(spec.origin or "")
            if name not in found and file.suffix == ".py":
                if name not in _local_modules or _local_modules[name].file != file:
                    _local_modules[name] = Code(file, read_bytes(file))
                found[name] = _local_modules[name]
                _find_local_imports(found[name].content, spec.parent or "", found)
            places = list(spec.submodule_search_locations or ())


def _imported_names(content: bytes, package: str) -> Iterator[str]:
    with contextlib.suppress(SyntaxError, ValueError, ImportError):  # running it says so
        for node in ast.walk(ast.parse(content)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in node.names)


def _is_local(spec: ModuleSpec) -> bool:
    """Tell whether a module is the user's own: not Python's, fundsim's or an installed one."""
    file = Path(spec.origin or "")
    return not (
        spec.name in ("fundsim", "__main__", *sys.stdlib_module_names)
        or {"site-packages", "dist-packages"} & {*file.parts}
        or (spec.has_location and not file.is_file())
    )


def _send_by_value(plugin: types.ModuleType, modules: list[types.ModuleType]) -> None:
    """Give workers the code that was loaded, not the names of files that may change."""
    for module in (plugin, *modules):
        cloudpickle.register_pickle_by_value(module)
        # Pickle names a compiled function, such as one of SciPy's, by the first loaded module that
        # holds it. That must be its library, which workers have, and not the user's file.
        sys.modules[module.__name__] = sys.modules.pop(module.__name__, module)
    try:
        cloudpickle.dumps(modules)
    except Exception:  # one holds a thing that cannot travel, so workers must import them
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
