"""The walk-throughs that browser tabs have open.

A page can only give commands to a walk-through of its own. Nothing that it sends names a file.
"""

import copy
import secrets
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
from starlette.responses import JSONResponse, PlainTextResponse, Response

from fundsim.stepper.commands import command_of
from fundsim.stepper.page import exported_page, opening_data, state_data
from fundsim.stepper.storage import saved_text
from fundsim.stepper.walk import WalkThrough
from fundsim.web.guards import RefusalError, Verb

MOST_WALKS = 12
_IDLE_SECONDS = 1800  # after this, a walk-through may be closed to make room for a new one


class Opening(NamedTuple):
    """A walk-through that tabs start from, and the data that their pages are drawn from."""

    walk: WalkThrough
    data: dict[str, Any]
    keep: Callable[[str], object] | None = None
    """In a workbench, takes the text of a walk-through that is saved."""

    @classmethod
    def of(cls, walk: WalkThrough, keep: Callable[[str], object] | None = None) -> "Opening":
        return cls(walk, opening_data(walk) | {"has_workbench": bool(keep)}, keep)


@attrs.define(eq=False)
class _Tab:
    opening: Opening
    walk: WalkThrough
    lock: threading.Lock = attrs.field(factory=threading.Lock)
    used: float = attrs.field(factory=time.monotonic)


class Walks:
    """Keeps a walk-through for each tab, and carries out what its page asks.

    `find` gives the opening that a page's address names, or the usual one for no name.
    """

    def __init__(self, find: Callable[[str], Opening]) -> None:
        self._find = find
        self._tabs: dict[str, _Tab] = {}
        self._lock = threading.Lock()
        self.verbs = {
            "open": Verb(self._open),
            "do": Verb(self._do),
            "save": Verb(self._save),
            "export": Verb(self._export),
            "leave": Verb(self._leave),
            "close": Verb(self._close),
        }

    def _open(self, asked: dict[str, Any]) -> Response:
        """Open a walk-through for a tab.

        A page that is reloaded names its earlier walk-through, and gets a copy of that.
        """
        if earlier := self._tabs.get(str(asked.get("id"))):
            with earlier.lock:
                opening = earlier.opening
                walk = _copy_of(earlier.walk)
            if str(asked.get("fork")) in walk.forks:
                self._placed(walk, asked)
            data = opening.data | state_data(walk, {})
        else:
            opening = self._find(str(asked.get("walk") or ""))
            walk = _copy_of(opening.walk)
            data = opening.data
            if asked.get("id"):
                data = data | {"message": "The earlier walk-through has been closed. This is new."}
        with self._lock:
            if len(self._tabs) >= MOST_WALKS:
                oldest = min(self._tabs, key=lambda key: self._tabs[key].used)
                if time.monotonic() - self._tabs[oldest].used < _IDLE_SECONDS:
                    raise RefusalError(429, f"{MOST_WALKS} tabs are open. Close one, and reload.")
                del self._tabs[oldest]
            key = secrets.token_urlsafe(16)
            self._tabs[key] = _Tab(opening, walk)
        return JSONResponse(data | {"id": key})

    def _leave(self, asked: dict[str, Any]) -> Response:
        """Note that a page has gone.

        The page may come back, so its walk-through is kept until another needs the room.
        """
        if tab := self._tabs.get(str(asked.get("id"))):
            tab.used = time.monotonic() - _IDLE_SECONDS
        return JSONResponse({})

    def _close(self, asked: dict[str, Any]) -> Response:
        with self._lock:
            self._tabs.pop(str(asked.get("id")), None)
        return JSONResponse({})

    def _do(self, asked: dict[str, Any]) -> Response:
        """Carry out a command. With `ask`, one that would drop changes gets a question instead."""
        line = str(asked.get("command", ""))
        if command_of(line)[0].touches_files:
            raise RefusalError(400, "A page cannot write files. Use its Save and Export buttons.")
        questions: list[str] = []

        def put_to_page(question: str) -> bool:
            questions.append(question)
            return False

        tab = self._tab(asked)
        with tab.lock:
            walk = self._placed(tab.walk, asked)
            known = dict(walk.forks)
            with walk.all_or_nothing():  # a new fork may not run to its end
                reply = walk.do(line, confirm=put_to_page if asked.get("ask") else None)
                if questions:
                    return JSONResponse({"question": questions[0]})
                state = state_data(walk, known)
        cause = attrs.asdict(reply.cause) if reply.cause else None
        return JSONResponse(
            state | {"message": reply.message, "table": reply.table, "cause": cause}
        )

    def _save(self, asked: dict[str, Any]) -> Response:
        tab = self._tab(asked)
        with tab.lock:
            text = saved_text(self._placed(tab.walk, asked))
        if tab.opening.keep:
            tab.opening.keep(text)
        return PlainTextResponse(text)

    def _export(self, asked: dict[str, Any]) -> Response:
        tab = self._tab(asked)
        with tab.lock:
            return PlainTextResponse(exported_page(self._placed(tab.walk, asked)))

    def _tab(self, asked: dict[str, Any]) -> _Tab:
        tab = self._tabs.get(str(asked.get("id")))
        if not tab:
            raise RefusalError(404, "This walk-through has been closed. Reload the page.")
        tab.used = time.monotonic()
        return tab

    def _placed(self, walk: WalkThrough, asked: dict[str, Any]) -> WalkThrough:
        """Move a walk-through to where the page says that its own cursor is."""
        position = asked.get("position", walk.replay.position)
        if not isinstance(position, int):
            raise RefusalError(400, "The position must be a whole number.")
        walk.switch(str(asked.get("fork", walk.name)))
        walk.replay.go_to(position)
        return walk


def _copy_of(walk: WalkThrough) -> WalkThrough:
    """Copy a walk-through for one tab.

    The recorded events are shared, and never change.
    """
    twin = copy.copy(walk)
    twin.forks = {name: copy.copy(replay) for name, replay in walk.forks.items()}
    return twin
