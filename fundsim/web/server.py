"""Serves one scenario's stepper to browsers on this machine.

A page can only give commands to a walk-through of its own. Nothing that it sends names a file.
"""

import contextlib
import copy
import json
import secrets
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

import attrs
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from fundsim.errors import InputError, RuleError
from fundsim.stepper.commands import command_of
from fundsim.stepper.page.data import exported_page, opening_data, page, state_data
from fundsim.stepper.storage import saved_text
from fundsim.stepper.walk import WalkThrough

MOST_WALKS = 12
MOST_BYTES = 4096
_IDLE_SECONDS = 1800  # after this, a walk-through may be closed to make room for a new one
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-store",
}


class _RefusalError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


@attrs.define(eq=False)
class _Tab:
    walk: WalkThrough
    lock: threading.Lock = attrs.field(factory=threading.Lock)
    used: float = attrs.field(factory=time.monotonic)


class _Service:
    def __init__(self, first: WalkThrough, port: int) -> None:
        self._first = first
        self._opening = opening_data(first)
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}
        self._tabs: dict[str, _Tab] = {}
        self._lock = threading.Lock()

    async def home(self, request: Request) -> Response:
        return await self._answer(request, lambda _: HTMLResponse(page()))

    async def api(self, request: Request) -> Response:
        handlers = {
            "open": self._open,
            "do": self._do,
            "save": self._save,
            "export": self._export,
            "close": self._close,
        }
        if handler := handlers.get(request.path_params["verb"]):
            return await self._answer(request, handler)
        return JSONResponse({"error": "There is no such route."}, 404)

    async def _answer(
        self, request: Request, handler: Callable[[dict[str, Any]], Response]
    ) -> Response:
        try:
            response = await run_in_threadpool(handler, await self._checked(request))
        except _RefusalError as refusal:
            response = JSONResponse({"error": str(refusal)}, refusal.status)
        except (InputError, RuleError) as error:
            response = JSONResponse({"error": str(error)}, 400)
        response.headers.update(_HEADERS)
        return response

    async def _checked(self, request: Request) -> dict[str, Any]:
        host, origin = request.headers.get("host"), request.headers.get("origin")
        if host not in self._hosts or origin not in (None, f"http://{host}"):
            raise _RefusalError(403, "Only this server's own page, on this machine, may use it.")
        if request.method != "POST":
            return {}
        if request.headers.get("content-type", "").partition(";")[0] != "application/json":
            raise _RefusalError(415, "A request must be JSON.")
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > MOST_BYTES:
                raise _RefusalError(413, f"A request may have at most {MOST_BYTES} bytes.")
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(asked := json.loads(body), dict):
                json.dumps(asked, ensure_ascii=False).encode()  # fails at half of a character
                return asked
        raise _RefusalError(400, "A request must be a JSON object, with whole characters.")

    def _open(self, _: dict[str, Any]) -> Response:
        with self._lock:
            if len(self._tabs) >= MOST_WALKS:
                oldest = min(self._tabs, key=lambda key: self._tabs[key].used)
                if time.monotonic() - self._tabs[oldest].used < _IDLE_SECONDS:
                    raise _RefusalError(429, f"{MOST_WALKS} tabs are open. Close one, and reload.")
                del self._tabs[oldest]
            walk = copy.copy(self._first)  # the recorded events are shared, and never change
            walk.forks = {name: copy.copy(replay) for name, replay in walk.forks.items()}
            self._tabs[key := secrets.token_urlsafe(16)] = _Tab(walk)
        return JSONResponse(self._opening | {"id": key})

    def _close(self, asked: dict[str, Any]) -> Response:
        with self._lock:
            self._tabs.pop(str(asked.get("id")), None)
        return JSONResponse({})

    def _do(self, asked: dict[str, Any]) -> Response:
        command, rest = command_of(str(asked.get("command", "")))
        if command.touches_files:
            raise _RefusalError(400, "A page cannot write files. Use its Save and Export buttons.")
        with (tab := self._tab(asked)).lock:
            walk = self._placed(tab.walk, asked)
            known, name = dict(walk.forks), walk.name
            try:
                reply = command.run(walk, rest)
                state = state_data(walk, known)
            except RuleError:  # the new fork cannot be run to its end
                walk.forks, walk.name = known, name
                raise
        cause = attrs.asdict(reply.cause) if reply.cause else None
        return JSONResponse(
            state | {"message": reply.message, "table": reply.table, "cause": cause}
        )

    def _save(self, asked: dict[str, Any]) -> Response:
        with (tab := self._tab(asked)).lock:
            return PlainTextResponse(saved_text(self._placed(tab.walk, asked)))

    def _export(self, asked: dict[str, Any]) -> Response:
        with (tab := self._tab(asked)).lock:
            return PlainTextResponse(exported_page(self._placed(tab.walk, asked)))

    def _tab(self, asked: dict[str, Any]) -> _Tab:
        if not (tab := self._tabs.get(str(asked.get("id")))):
            raise _RefusalError(404, "This walk-through has been closed. Reload the page.")
        tab.used = time.monotonic()
        return tab

    def _placed(self, walk: WalkThrough, asked: dict[str, Any]) -> WalkThrough:
        """The page moves its own cursor, and says where that is."""
        position = asked.get("position", walk.replay.position)
        if not isinstance(position, int):
            raise _RefusalError(400, "The position must be a whole number.")
        walk.switch(str(asked.get("fork", walk.name)))
        walk.replay.go_to(position)
        return walk


def listen(port: int | None) -> socket.socket:
    """On loopback. Without a port, the usual one is tried first and then any."""
    problem = ""
    for candidate in (8020, 0) if port is None else (port,):
        try:
            return socket.create_server(("127.0.0.1", candidate))
        except OSError as error:
            problem = str(error.strerror).partition(" (")[0]
    raise InputError(f"Port {port} cannot be used ({problem}). Choose another with --port.")


def make_server(walk: WalkThrough, listener: socket.socket) -> uvicorn.Server:
    service = _Service(walk, listener.getsockname()[1])
    routes = [Route("/", service.home), Route("/api/{verb}", service.api, methods=["POST"])]
    settings = uvicorn.Config(
        Starlette(routes=routes), log_level="warning", ws="none", limit_concurrency=100
    )
    return uvicorn.Server(settings)
