"""What the workbench's page can ask for. The page holds the question, and sends it each time."""

import base64
import contextlib
import json
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from starlette.responses import Response

from fundsim.config.files import built_in_scenarios
from fundsim.core.temporary import temporary_folder
from fundsim.data.text import content_hash
from fundsim.errors import InputError
from fundsim.reports.page import assembled
from fundsim.simulation.input_hashes import fingerprint
from fundsim.simulation.loading import load_plugins
from fundsim.stepper import Replay, WalkThrough
from fundsim.stepper import page as stepper_page
from fundsim.stepper.forks import VARIANT
from fundsim.stepper.page import ensure_fan
from fundsim.studies.variants import Candidate
from fundsim.web.answers import answer_data
from fundsim.web.comparison import Answer, Comparison
from fundsim.web.downloads import download
from fundsim.web.featured import USES
from fundsim.web.form import form_data
from fundsim.web.guards import RefusalError, Verb
from fundsim.web.question import MOST_PINS, Question
from fundsim.web.readings import reading_data
from fundsim.web.sample_cache import SampleCache
from fundsim.web.uploads import MOST_UPLOAD_BYTES, MOST_UPLOADS, Uploads
from fundsim.web.walks import MOST_WALKS, Opening
from fundsim.web.warm_up import WarmUp

_MOST_QUESTION_BYTES = 100_000
_WAIT_SECONDS = 1.0  # for a sharper answer, before the page is told to ask again
_FAN_PATHS = 500
_STATIC = Path(__file__).parent / "static"
_STYLES = [stepper_page.STATIC / "stepper.css", _STATIC / "workbench.css"]
_SCRIPTS = [
    stepper_page.STATIC / "charts.js",
    *(_STATIC / name for name in ("controls.js", "answer.js", "uploads.js", "workbench.js")),
]


@contextlib.contextmanager
def open_workbench(plugins: Sequence[str] = (), **sizes: int | None) -> Iterator["Workbench"]:
    """Yield a workbench, and stop its work and remove its uploads afterwards.

    `sizes` are the `paths`, `years` and `seed` to use where a page gives none.
    """
    load_plugins(plugins)
    given = {name: size for name, size in sizes.items() if size is not None}
    with contextlib.ExitStack() as stack:
        uploads = Uploads(stack.enter_context(temporary_folder()))
        Question.of(given).baseline(uploads)  # refuses a bad size before any page is served
        yield stack.enter_context(contextlib.closing(Workbench(uploads, plugins, given)))


class Workbench:
    """Answers the workbench's page, and keeps the work of each tab."""

    def __init__(self, uploads: Uploads, plugins: Sequence[str], sizes: Mapping[str, int]) -> None:
        self._uploads = uploads
        self._plugins = plugins
        self._sizes = sizes
        self._cache = SampleCache()
        self._comparisons: dict[str, tuple[str, Comparison]] = {}
        """By tab: what its question depends on, and the work on it."""
        self._cancelled: list[Comparison] = []
        self._openings: dict[str, Opening] = {}
        self._readings: dict[str, dict[str, Any]] = {}
        self._lock = threading.Lock()
        self.warm_up = WarmUp()
        self.verbs = {
            "form": self._verb(self._form),
            "answer": self._verb(self._answer),
            "leave": self._verb(self._leave),
            "download": self._verb(self._download),
            "walk": self._verb(self._walk),
            "uploads": self._verb(self._list_uploads),
            "upload": self._verb(self._upload, MOST_UPLOAD_BYTES * 4 // 3 + _MOST_QUESTION_BYTES),
            "remove": self._verb(self._remove),
        }

    def page(self) -> str:
        data = {
            "uses": {name: use._asdict() for name, use in USES.items()},
            "funds": list(built_in_scenarios()),
            "most": {"bytes": MOST_UPLOAD_BYTES, "uploads": MOST_UPLOADS, "pins": MOST_PINS},
        }
        return assembled(_STATIC / "workbench.html", _STYLES, _SCRIPTS, data)

    def opening(self, key: str) -> Opening:
        """Give the path that was prepared under this key.

        With no key, the usual fund's first path.
        """
        if not key:
            key = self._prepare(self._question({}).candidates(self._uploads), None, 0)
        opening = self._openings.get(key)
        if not opening:
            raise RefusalError(404, "This path is no longer open. Go back, and open it again.")
        return opening

    def close(self) -> None:
        """Stop all work, and wait until that on questions has stopped."""
        self.warm_up.cancel()
        for tab in list(self._comparisons):
            self._cancel(tab)
        for comparison in self._cancelled:
            comparison.join()

    def _verb(
        self, handle: Callable[[dict[str, Any]], object], most_bytes: int = _MOST_QUESTION_BYTES
    ) -> Verb:
        def respond(asked: dict[str, Any]) -> Response:
            try:
                reply = handle(asked)
            except InputError as error:
                raise InputError(self._uploads.without_folder(str(error))) from None
            if isinstance(reply, bytes):
                return Response(reply, media_type="application/octet-stream")
            text = json.dumps(reply, default=str)  # a scenario may hold dates
            return Response(self._uploads.without_folder(text), media_type="application/json")

        return Verb(respond, most_bytes)

    def _question(self, asked: dict[str, Any]) -> Question:
        question = asked.get("question", {})
        return Question.of({**self._sizes, **question} if isinstance(question, dict) else question)

    # Comparing

    def _form(self, asked: dict[str, Any]) -> dict[str, Any]:
        data = form_data(self._question(asked), self._uploads)
        if "problem" in data:
            with self._lock:
                self._cancel(str(asked.get("tab")))
        return data

    def _answer(self, asked: dict[str, Any]) -> dict[str, Any]:
        """Start on a question, in place of the tab's last one, and give the best answer so far."""
        question = self._question(asked)
        tab = str(asked.get("tab"))
        candidates = question.candidates(self._uploads)
        identity = f"{question.price} {_identity(candidates)}"
        self.warm_up.cancel()  # the question loads what it needs, and has better use for the time
        with self._lock:
            known = self._comparisons.pop(tab, None)
            if known:
                self._comparisons[tab] = known  # it is now the last to have been used
            if not known or known[0] != identity or known[1].is_cancelled:
                self._cancel(tab)
                if len(self._comparisons) >= MOST_WALKS:
                    self._cancel(next(iter(self._comparisons)))
                known = identity, Comparison(candidates, question.price, self._cache)
                self._comparisons[tab] = known
        comparison = known[1]
        seen = asked.get("seen")
        if not isinstance(seen, int):
            seen = 0
        comparison.wait(seen, _WAIT_SECONDS)
        is_finished = comparison.is_finished and not comparison.is_cancelled
        answer = comparison.answer
        return {
            "answer": answer_data(answer) if answer and answer.number > seen else None,
            "paths": comparison.paths,
            "is_finished": is_finished,
            "problem": comparison.problem,
        }

    def _leave(self, asked: dict[str, Any]) -> dict[str, Any]:
        """Stop the tab's work, and keep its last answer."""
        if known := self._comparisons.get(str(asked.get("tab"))):
            known[1].cancel()
        return {}

    def _cancel(self, tab: str) -> None:
        if known := self._comparisons.pop(tab, None):
            known[1].cancel()
            self._cancelled = [c for c in (*self._cancelled, known[1]) if not c.is_finished]

    def _latest(self, asked: dict[str, Any]) -> Answer:
        known = self._comparisons.get(str(asked.get("tab")))
        if not (known and known[1].answer):
            raise RefusalError(409, "There is no answer yet. Wait for one, or reload the page.")
        return known[1].answer

    def _download(self, asked: dict[str, Any]) -> bytes:
        return download(str(asked.get("what")), self._latest(asked), self._plugins)

    # Opening a path

    def _walk(self, asked: dict[str, Any]) -> dict[str, str]:
        answer = self._latest(asked)
        place = asked.get("variant")
        path = asked.get("path")
        if not isinstance(place, int) or not 0 <= place < len(answer.candidates):
            raise InputError("There is no such variant. Reload the page.")
        self._leave(asked)  # the page is about to go, and recording a path needs the time
        pair = [answer.candidates[each] for each in sorted({0, place})]
        return {"key": self._prepare(pair, answer.study.step, path)}

    def _prepare(self, candidates: Sequence[Candidate], step: str | None, path: Any) -> str:
        """Record a path for the stepper to open, and give its key.

        The baseline is the original, and a variant is a fork of it from the opening.
        """
        key = content_hash(f"{path!r} {step} {_identity(candidates)}".encode())[:16]
        if key not in self._openings:
            walk = WalkThrough(Replay(candidates[0].plan(step), path))
            ensure_fan(walk, min(walk.replay.scenario.run.paths, _FAN_PATHS), workers=1)
            for variant in candidates[1:]:
                walk.forks[VARIANT] = Replay(variant.plan(step), path)
                walk.name = VARIANT
                walk.replay.difference = variant.name
            opening = Opening.of(walk, has_workbench=True)
            with self._lock:
                if len(self._openings) >= MOST_WALKS:
                    del self._openings[next(iter(self._openings))]
                self._openings[key] = opening
        return key

    # Uploads

    def _upload(self, asked: dict[str, Any]) -> list[dict[str, Any]]:
        try:
            content = base64.b64decode(str(asked.get("content")), validate=True)
        except ValueError:
            raise InputError("An upload's content must be in base64.") from None
        file = self._uploads.add(str(asked.get("name")), content, asked.get("kind"))
        self._readings.pop(file.name, None)
        return self._list_uploads(asked)

    def _remove(self, asked: dict[str, Any]) -> list[dict[str, Any]]:
        name = str(asked.get("name"))
        self._uploads.remove(name)
        self._readings.pop(name, None)
        return self._list_uploads(asked)

    def _list_uploads(self, _: dict[str, Any]) -> list[dict[str, Any]]:
        """Give what was read from each upload.

        A scenario is read again each time, since the files that it names come and go.
        """
        readings = []
        for name, file in self._uploads.files.items():
            readings.append(self._readings.get(name) or reading_data(file, self._uploads))
            if not readings[-1]["is_scenario"]:
                self._readings[name] = readings[-1]
        return readings


def _identity(candidates: Sequence[Candidate]) -> str:
    return str([(each.name, fingerprint(each.scenario)) for each in candidates])
