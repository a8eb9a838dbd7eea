"""Users' own rules, models and agents. Only an explicit request runs their code."""

import hashlib
import importlib.util
import os
import sys
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path

import cloudpickle

from fundsim.errors import InputError
from fundsim.registry import PLUGIN_PREFIX


def load_plugin(file: str | os.PathLike[str]) -> None:
    """Run a Python file, so that scenarios can name the classes that it registers."""
    path = Path(file)
    if not path.is_file():
        raise InputError(f"{path}: there is no such plug-in file.")
    name = PLUGIN_PREFIX + hashlib.sha256(os.fsencode(path.resolve())).hexdigest()[:12]
    loader = SourceFileLoader(name, str(path))
    specification = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert specification
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    try:
        loader.exec_module(module)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        where = f"line {lines[-1]}: " if lines else ""
        raise InputError(f"{path}: {where}{type(error).__name__}: {error}") from error
    cloudpickle.register_pickle_by_value(module)  # workers get the classes, not the file's name


def plugin_file(cls: type) -> Path | None:
    """The file that `load_plugin` found a class in."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    return Path(file) if file and cls.__module__.startswith(PLUGIN_PREFIX) else None
