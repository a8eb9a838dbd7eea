"""Opening a bundle that the workbench once wrote: its data, its fund and its variants."""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fundsim.config import Scenario
from fundsim.core.settings import spell
from fundsim.core.temporary import temporary_folder
from fundsim.errors import InputError
from fundsim.web.drafts import Draft
from fundsim.web.kept import KeptWork, changes_to
from fundsim.web.question import MOST_PATHS, MOST_PINS
from fundsim.web.uploads import MOST_UPLOADS, Uploads, check_size, checked_name, name_from

BASELINE = "baseline.toml"
DATA = "data/"
_VARIANT = re.compile(r"variant-\d\.toml")
_MOST_BYTES = 400_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


def open_bundle(name: str, content: bytes, uploads: Uploads, kept: KeptWork) -> dict[str, Any]:
    """Keep what a bundle holds, and give the question that it answered.

    It is tried in a folder of its own first, and none of the user's files is replaced.
    """
    scenarios, data = _unpacked(name, content)
    with temporary_folder() as folder:
        trial = Uploads(folder)
        for own, figures in data.items():
            trial.add(own, figures)
        title = _read(scenarios, {own: own for own in data}, trial)[0].name
    with uploads.lock:
        names = {}
        for own, figures in data.items():
            names[own] = uploads.name_beside(checked_name(own), figures)
            uploads.add(names[own], figures)
        baseline, *variants = _read(scenarios, names, uploads)
        text = _renamed(scenarios[BASELINE], names).encode()
        fund = uploads.add(uploads.name_beside(f"{name_from(title)}.toml", text), text).name
    for variant in variants:
        kept.keep_variant(fund, variant.name, variant)
    changes = [changes_to(baseline, variant) for variant in variants]
    return {
        "fund": fund,
        "pins": changes[:MOST_PINS],
        "changes": changes[MOST_PINS] if len(changes) > MOST_PINS else {},
        "names": [[own, variant.name] for own, variant in zip(changes, variants, strict=True)],
        "paths": min(baseline.run.paths, MOST_PATHS),
        "price": "--price-of-delay" in scenarios.get("README.txt", ""),
    }


def _unpacked(name: str, content: bytes) -> tuple[dict[str, str], dict[str, bytes]]:
    """Give a bundle's texts and its data files, by name."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as bundle:
            entries = [each for each in bundle.infolist() if _is_needed(each)]
            if len(entries) > MOST_UPLOADS or sum(e.file_size for e in entries) > _MOST_BYTES:
                raise InputError(f"{name} holds more than a bundle can.")
            for each in entries:
                check_size(each.filename, each.file_size)
            files = {each.filename: bundle.read(each) for each in entries}
        texts = {own: text.decode() for own, text in files.items() if not own.startswith(DATA)}
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"{name} is damaged, and cannot be unpacked.") from None
    if BASELINE not in texts:
        raise InputError(
            f"{name} is no bundle from the workbench, since it has no {BASELINE}. Unpack it, and "
            "add its files one by one."
        )
    return texts, {own.removeprefix(DATA): files[own] for own in files if own not in texts}


def _is_needed(entry: zipfile.ZipInfo) -> bool:
    name = entry.filename
    is_data = name.startswith(DATA) and not entry.is_dir() and not Path(name).name.startswith(".")
    return is_data or name in (BASELINE, "README.txt") or bool(_VARIANT.fullmatch(name))


def _read(texts: Mapping[str, str], names: Mapping[str, str], uploads: Uploads) -> list[Scenario]:
    """Give the baseline and then the variants, which read their data under these `names`."""
    order = [BASELINE, *sorted(filter(_VARIANT.fullmatch, texts))]
    return [Draft.of_text(own, _renamed(texts[own], names), uploads).scenario() for own in order]


def _renamed(toml: str, names: Mapping[str, str]) -> str:
    for old, new in names.items():
        toml = toml.replace(spell(DATA + old), spell(new))
    return toml
