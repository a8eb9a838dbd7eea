"""The files that an answer can be downloaded as."""

import io
import shlex
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs

from fundsim.core.temporary import temporary_folder
from fundsim.data.text import check_hash
from fundsim.errors import InputError, suggest
from fundsim.reports.page import as_report
from fundsim.reports.study import study_document
from fundsim.results.spreadsheets import write_workbook
from fundsim.simulation.input_hashes import data_hashes
from fundsim.studies.variants import Candidate
from fundsim.version import VERSION
from fundsim.web.bundles import BASELINE, DATA
from fundsim.web.comparison import Answer
from fundsim.web.kept import scenario_text


def download(what: str, answer: Answer, plugins: Sequence[str]) -> bytes:
    """Make a file of the answer on the screen, with its seed and its number of paths."""
    makers: dict[str, Callable[[], bytes]] = {
        "scenario": lambda: _scenario(answer.candidates[-1], "").encode(),
        "report": lambda: as_report(study_document(answer.study)).encode(),
        "workbook": lambda: _workbook(answer),
        "bundle": lambda: _bundle(answer, plugins),
    }
    if what not in makers:
        raise InputError(f'There is no download "{what[:40]}". {suggest(what, makers)}')
    return makers[what]()


def _scenario(candidate: Candidate, folder: str) -> str:
    """Write out a variant's scenario.

    It states every key, and expects its data files in the `folder` beside it.
    """
    return scenario_text(attrs.evolve(candidate.scenario, name=candidate.name), folder)


def _workbook(answer: Answer) -> bytes:
    with temporary_folder() as folder:
        write_workbook(answer.study.tables, folder / "study.xlsx")
        return (folder / "study.xlsx").read_bytes()


def _bundle(answer: Answer, plugins: Sequence[str]) -> bytes:
    names = [BASELINE, *(f"variant-{n}.toml" for n in range(1, len(answer.candidates)))]
    data = {f: sha for each in answer.candidates for f, sha in data_hashes(each.scenario).items()}
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as bundle:
        bundle.writestr("README.txt", _instructions(answer, names, plugins))
        for name, candidate in zip(names, answer.candidates, strict=True):
            bundle.writestr(name, _scenario(candidate, DATA))
        for file, sha in data.items():
            check_hash(file, sha)
            bundle.write(file, DATA + file.name)
        bundle.writestr("report.html", as_report(study_document(answer.study)))
        bundle.writestr("study.xlsx", _workbook(answer))
    return stream.getvalue()


def _instructions(answer: Answer, names: Sequence[str], plugins: Sequence[str]) -> str:
    study = answer.study
    command = [
        *("fundsim", "compare" if len(names) > 1 else "run", *names),
        *("--paths", str(study.paths), "--seed", str(study.seed)),
        *(["--price-of-delay"] if study.pricing else []),
        *(word for plugin in plugins for word in ("--plugin", Path(plugin).name)),
    ]
    text = (
        f"fundsim {VERSION} made report.html and study.xlsx from the other files here.\n"
        "To get the same figures, run this command in this folder:\n\n"
        f"    {shlex.join(command)}\n"
    )
    if plugins:
        text += "\nFirst copy the plug-ins that it names into this folder.\n"
    return text
