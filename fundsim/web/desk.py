"""What the page can ask about the user's files and kept work."""

import base64
import datetime
import functools
import json
from collections.abc import Callable, Mapping
from typing import Any

from fundsim.data.text import content_hash
from fundsim.errors import InputError, suggest
from fundsim.web.bundles import open_bundle
from fundsim.web.file_questions import KINDS
from fundsim.web.intake import take_in
from fundsim.web.kept import Item, KeptWork, files_named
from fundsim.web.readings import reading_data
from fundsim.web.setup import Setup
from fundsim.web.setup_steps import Form, opening_day
from fundsim.web.uploads import Uploads, check_size, checked_name, is_scenario

_MOST_CARDS = 400
_UNFINISHED = "unfinished"

Asked = dict[str, Any]


class Desk:
    """Takes in files, sets up funds, and lists and deletes what is kept."""

    def __init__(self, uploads: Uploads, kept: KeptWork) -> None:
        self._uploads = uploads
        self._kept = kept
        self._needs_of_tabs: dict[str, set[str]] = {}
        self._cached_card = functools.lru_cache(_MOST_CARDS)(self._read)
        self.verbs: dict[str, Callable[[Asked], object]] = {
            "uploads": self.list_uploads,
            "remove": self._remove,
            "tell": self._tell,
            "work": self._work,
            "delete": self._delete,
            "setup": self._setup,
            "create": self._create,
        }

    def note_needs(self, tab: object, question: object) -> None:
        """Note which files a tab's question or form names, so that no other tab takes them away."""
        self._needs_of_tabs[str(tab)] = set(files_named(question))

    # Files

    def card(self, name: str, **known: str) -> dict[str, Any]:
        """Give a file's card. What is `known` from elsewhere is not asked."""
        file = self._uploads.file(name)
        if is_scenario(file):  # it is read each time, since the files that it names come and go
            return reading_data(file, self._uploads, {})
        answers = self._uploads.answers.of(name) | known
        status = file.stat()
        return self._cached_card(name, (status.st_mtime_ns, status.st_size), json.dumps(answers))

    def _read(self, name: str, _version: object, answers: str) -> dict[str, Any]:
        return reading_data(self._uploads.file(name), self._uploads, json.loads(answers))

    def list_uploads(self, _: Asked) -> list[dict[str, Any]]:
        return [self.card(name) for name in self._uploads.files]

    def upload(self, asked: Asked) -> list[dict[str, Any]]:
        """Take in a file, and give all cards. Its own has a `receipt`."""
        name, content = _file_in(asked)
        kind = _checked_kind(asked.get("kind"))
        with self._uploads.lock:
            earlier = self._uploads.namesake(name)
            users = self._users_of(earlier.name) if earlier else []
            receipt = take_in(name, content, kind, self._uploads, users)
        if kind:
            self._answer(receipt.name, {"kind": kind})
        cards = self.list_uploads(asked)
        return [c | {"receipt": receipt.remark} if c["name"] == receipt.name else c for c in cards]

    def unpack(self, asked: Asked) -> dict[str, Any]:
        return open_bundle(*_file_in(asked), self._uploads, self._kept)

    def _tell(self, asked: Asked) -> dict[str, Any]:
        """Note some answers about a file, and give its card as it then reads."""
        name = str(asked.get("name"))
        answers = _object_in(asked, "answers")
        _checked_kind(answers.get("kind") or None)
        earlier = self._uploads.answers.of(name)
        try:  # answers are tried first, or a bad one would spoil the card for good
            reading_data(self._uploads.file(name), self._uploads, earlier | answers)
        except (TypeError, AttributeError):
            raise InputError("These are not answers that the file's card takes.") from None
        self._answer(name, answers)
        return self.card(name)

    def _answer(self, name: str, answers: Mapping[str, Any]) -> None:
        with self._uploads.lock:
            self._uploads.answers.write(name, self._uploads.answers.of(name) | dict(answers))

    def _remove(self, asked: Asked) -> list[dict[str, Any]]:
        name = str(asked.get("name"))
        with self._uploads.lock:
            if users := self._users_of(name):
                raise InputError(f"{name} is kept, because it is used by {users[0]}.")
            self._uploads.remove(name)
        return self.list_uploads(asked)

    def _users_of(self, name: str) -> list[str]:
        users = [str(item) for item in self._kept.users_of(name)]
        is_open = any(name in needs for needs in list(self._needs_of_tabs.values()))
        return users or (["a page that is open"] if is_open else [])

    # Kept work

    def _work(self, asked: Asked) -> dict[str, Any]:
        return {
            "items": list(map(self._item_data, self._kept.items())),
            "files": list(self._uploads.files),
            "unfinished": self._kept.forms.of(_UNFINISHED),
        }

    def _item_data(self, item: Item) -> dict[str, Any]:
        name = item.file.name
        data: dict[str, Any] = {
            "kind": item.kind,
            "name": name,
            "title": item.title,
            "fund": item.fund,
        }
        changed = datetime.datetime.fromtimestamp(item.file.stat().st_mtime)
        data["changed"] = f"{changed:%Y-%m-%d %H:%M}"
        if item.kind == "variant":
            try:
                data["changes"] = self._kept.changes_of(item)
            except InputError as error:
                data["problem"] = str(error)
        if item.kind == "fund":
            form = self._kept.forms.of(name)
            is_as_set_up = form.get("version") == content_hash(item.file.read_bytes())
            data |= {"form": form if is_as_set_up else None, "last": self._kept.questions.of(name)}
        return data

    def _delete(self, asked: Asked) -> dict[str, Any]:
        """Say what would go with a kept thing, and delete it all if the page `is_sure`."""
        with self._uploads.lock:
            item = self._kept.item(str(asked.get("kind")), str(asked.get("name")))
            items, data = self._kept.going_with(item)
            if asked.get("is_sure"):
                self._kept.delete(items, data)
        return {"going": [*map(str, items), *(f"the file {name}" for name in data)]}

    # Setting up a fund

    def _setup(self, asked: Asked) -> dict[str, Any]:
        answers = _object_in(asked, "answers")
        names = [{"file": answer} for answer in answers.values() if isinstance(answer, str)]
        self.note_needs(asked.get("tab"), names)
        if answers and not asked.get("replaces"):
            self._kept.forms.write(_UNFINISHED, {"answers": answers})
        return self._setup_of(answers).data()

    def _create(self, asked: Asked) -> dict[str, Any]:
        answers = _object_in(asked, "answers")
        fund = self._setup_of(answers).keep(self._kept, _object_in(asked, "replaces"))
        if self._kept.forms.of(_UNFINISHED).get("answers") == answers:
            self._kept.forms.forget(_UNFINISHED)
        return {"fund": fund}

    def _setup_of(self, answers: Mapping[str, Any]) -> Setup:
        def card(name: Any, role: str) -> Mapping[str, Any]:
            known = {"kind": role}
            if role == "members" and (opening := opening_day(answers)):
                known["opening"] = opening.isoformat()  # on which the members' ages are counted
            try:
                return self.card(str(name), **known) if name else {}
            except InputError as error:
                return {"name": name, "problem": str(error)}

        return Setup(Form(answers, card), self._uploads)


def _file_in(asked: Asked) -> tuple[str, bytes]:
    try:
        content = base64.b64decode(str(asked.get("content")), validate=True)
    except ValueError:
        raise InputError("An upload's content must be in base64.") from None
    name = checked_name(str(asked.get("name")))
    check_size(name, len(content))
    return name, content


def _checked_kind(kind: Any) -> str | None:
    if kind is None or (isinstance(kind, str) and kind in KINDS):
        return kind
    raise InputError(f'"{str(kind)[:100]}" is no kind of file. {suggest(str(kind)[:100], KINDS)}')


def _object_in(asked: Asked, name: str) -> dict[str, Any]:
    given = asked.get(name) or {}
    if not isinstance(given, dict):
        raise InputError(f'"{name}" must be a JSON object.')
    return given
