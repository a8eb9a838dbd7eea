"""Taking in a dropped file, so that it never costs the user one that she has."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from fundsim.core.formatting import in_a_sentence
from fundsim.core.temporary import temporary_folder
from fundsim.errors import InputError
from fundsim.web.drafts import parsed
from fundsim.web.readings import reading_data
from fundsim.web.uploads import Uploads, is_scenario


class Receipt(NamedTuple):
    name: str
    """The one under which the file is kept."""
    remark: str = ""


def take_in(
    name: str, content: bytes, kind: str | None, uploads: Uploads, users: Sequence[str]
) -> Receipt:
    """Keep a file. `users` are those who need any earlier file of its name.

    It replaces that file only if it can be read and the earlier one is not in use.
    """
    earlier = uploads.namesake(name)
    stays = " The earlier file of that name is kept." if earlier else ""
    if not content.strip():
        raise InputError(f"{name} is empty.{stays}")
    if not earlier:
        return Receipt(uploads.add(name, content).name)
    if earlier.read_bytes() == content:
        return Receipt(earlier.name)
    answers = {"kind": kind} if kind else {}
    trial = _tried(name, content, answers)
    can_be_asked = any(question["name"] != "kind" for question in trial.get("questions", ()))
    if "problem" in trial and not can_be_asked:
        raise InputError(f"{trial['problem']}{stays}")
    if users or "problem" in trial:
        beside = uploads.add(uploads.name_beside(name, content), content).name
        reason = f"is used by {in_a_sentence(users)}" if users else "may still be needed"
        return Receipt(beside, f"The earlier {name} {reason}, so this one is kept as {beside}.")
    uploads.add(earlier.name, content)
    uploads.answers.forget(earlier.name)  # they were of another file's sheets and columns
    return Receipt(earlier.name, f"This has replaced the earlier {earlier.name}.")


def _tried(name: str, content: bytes, answers: dict[str, Any]) -> dict[str, Any]:
    """Read a file in a folder of its own. A scenario's data is not there, so it is only parsed."""
    with temporary_folder() as folder:
        trial = Uploads(folder)
        file = trial.add(name, content)
        if not is_scenario(file):
            return reading_data(file, trial, answers)
        try:
            parsed(file)
        except InputError as error:
            return {"problem": trial.without_folder(str(error))}
    return {}
