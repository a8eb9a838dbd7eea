"""What a run was made from: the hashes that its record keeps, and that a replay must match."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs

from fundsim.config import Scenario, commented_toml
from fundsim.config.plugins import Code, code_of
from fundsim.config.structuring import parts_of
from fundsim.core.registry import is_users, name_of
from fundsim.data.text import check_hash, content_hash
from fundsim.errors import InputError
from fundsim.version import VERSION


def data_hashes(scenario: Scenario) -> dict[Path, str]:
    """Give the SHA-256 of each data file, as it was when it was read."""
    used = attrs.evolve(scenario, observed=None)  # those files grow, and no projection reads them
    files = [part for part in parts_of(used) if isinstance(part, Path)]
    for file in files:
        scenario.origins.note_data(file)  # a default in a user's class has not been seen yet
    return {file: scenario.origins.data[file] for file in files if file in scenario.origins.data}


def confirm_data(scenario: Scenario) -> None:
    """Once the data files have been read, make sure that their hashes are of what was read."""
    if not scenario.origins.are_data_read:
        for file, sha in data_hashes(scenario).items():
            check_hash(file, sha)
        scenario.origins.are_data_read = True


def input_hashes(scenario: Scenario) -> dict[str, str]:
    """Give the SHA-256 of the scenario's files, data files, plug-ins and their local modules."""
    data = {str(file): sha for file, sha in data_hashes(scenario).items()}
    code = {str(each.file): content_hash(each.content) for each in _code(scenario).values()}
    return scenario.origins.files | data | code


def fingerprint(scenario: Scenario) -> dict[str, str]:
    """Give a digest of each thing that a run's figures depend on, under a name for it."""
    return {
        "fundsim's version": VERSION,
        "the scenario": content_hash(commented_toml(scenario).encode(errors="replace")),
        **{str(file): sha for file, sha in data_hashes(scenario).items()},
        **{name: content_hash(each.content) for name, each in _code(scenario).items()},
    }


def check_data(scenario: Scenario, recorded: Mapping[str, str]) -> None:
    """Refuse to repeat a saved run on data files that are not those of its record."""
    for file, sha in data_hashes(scenario).items():
        if recorded.get(str(file), sha) != sha:
            raise InputError(f"{file}: it has changed since the run, so paths would differ.")


def check_code(scenarios: Sequence[Scenario], recorded: Mapping[str, str]) -> None:
    """Refuse to repeat a saved run unless all the code that its record has hashes of is loaded.

    Code is known by its content, so a plug-in may have been moved or renamed. Records of fundsim
    0.1 have no hashes of the modules that plug-ins import, and are checked by those that they have.
    """
    code = _code(scenarios).values()
    loaded = {sha for each in code for sha in _with_either_line_end(each.content)}
    files = sorted({str(each.file) for each in code})
    data = {str(file) for scenario in scenarios for file in data_hashes(scenario)}
    # A class from a script or a notebook has no file to show whether it is the recorded one.
    all_are_files = all(code_of(type(part)) for part in parts_of(scenarios) if is_users(part))
    missing = [name for name, sha in recorded.items() if sha not in loaded]
    for name in missing:
        if name in files:
            raise InputError(f"{name}: it has changed since the run, so paths would differ.")
        if name.endswith(".py") and name not in data and files and all_are_files:
            raise InputError(
                f"{', '.join(files)}: this code has changed since the run, which used {name}, so "
                "paths would differ."
            )


def _code(scenarios: Scenario | Sequence[Scenario]) -> dict[str, Code]:
    """Give the users' code that scenarios use, under the names that a message calls it by."""
    return {
        f"the module {module}" if module else f'the plug-in for "{name_of(part)}"': code
        for part in parts_of(scenarios)
        if is_users(part)
        for module, code in code_of(type(part)).items()
    }


def _with_either_line_end(content: bytes) -> set[str]:
    """Hash code with either line end, since copying it to or from Windows changes only those."""
    unix = content.replace(b"\r\n", b"\n")
    return set(map(content_hash, (content, unix, unix.replace(b"\n", b"\r\n"))))
