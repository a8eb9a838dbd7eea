"""Saving the outcome of a job with its report. Nothing here simulates."""

import shutil
import tempfile
from pathlib import Path

from fundsim.errors import InputError
from fundsim.results.analysis import Analysis
from fundsim.results.folders import staged_folder, write_file
from fundsim.results.storage import MARKERS, Saved, write
from fundsim.simulation.loading import Location, load_any


def save(result: Saved, folder: Location, *, overwrite: bool = False) -> Path:
    """Write the tables and the report to a folder: all of them, or nothing.

    Parameters
    ----------
    result : Result, Study or Analysis
        What to save.
    folder : path
        Where to save it.
    overwrite : bool, optional
        Whether to replace what fundsim has saved there before.

    Returns
    -------
    Path
        The folder.
    """
    with staged_folder(Path(folder), MARKERS[type(result)], overwrite=overwrite) as stage:
        write(result, stage)
        (stage / "report.html").write_text(_page(result), encoding="utf-8")
    return Path(folder)


def save_or_rescue(outcome: Saved, folder: Location, *, overwrite: bool) -> None:
    """Save what nobody else holds yet. If that fails, its figures are kept in another place."""
    try:
        save(outcome, folder, overwrite=overwrite)
    except InputError as error:
        raise InputError(f"{error} {_rescue(outcome)}") from error
    except Exception as error:
        error.add_note(_rescue(outcome))
        raise


def _rescue(outcome: Saved) -> str:
    """Write it to a temporary folder, and say where. The report is left out: it may be at fault."""
    place = None
    try:
        place = Path(tempfile.mkdtemp(prefix="fundsim-rescued-"))
        write(outcome, place)
    except Exception:  # the first failure is the one to tell of
        if place:
            shutil.rmtree(place, ignore_errors=True)
        advice = "" if isinstance(outcome, Analysis) else " Mend that, and finish it with --resume."
        return f"Nor could it be kept in a temporary folder.{advice}"
    return (
        f"The figures are kept in {place}. Move that folder to a safe place, and "
        "`fundsim report FOLDER` makes its report."
    )


def report(result: Saved | Location, file: Location, *, overwrite: bool = False) -> Path:
    """Write the report as one HTML file that works offline.

    Parameters
    ----------
    result : Result, Study, Analysis or path
        What to report on, or the folder that it is saved in.
    file : path
        The file to write.
    overwrite : bool, optional
        Whether to replace what is there.

    Returns
    -------
    Path
        The file.
    """
    subject = result if isinstance(result, Saved) else load_any(result)
    write_file(Path(file), _page(subject), overwrite=overwrite)
    return Path(file)


def _page(subject: Saved) -> str:
    from fundsim.reports.display import document_of
    from fundsim.reports.page import as_report

    return as_report(document_of(subject))
