"""Serves the stepper, or the workbench with it, to browsers on this machine."""

import contextlib
import socket
from collections.abc import AsyncIterator, Mapping

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from fundsim.errors import InputError
from fundsim.stepper.page import page
from fundsim.stepper.walk import WalkThrough
from fundsim.web.guards import MOST_BYTES, Guard, Verb
from fundsim.web.pages import static_files
from fundsim.web.walks import MOST_WALKS, Opening, Walks
from fundsim.web.workbench import Workbench

__all__ = ["MOST_BYTES", "MOST_WALKS", "listen", "make_server"]


def listen(port: int | None) -> socket.socket:
    """Open a socket on loopback. Without a port, the usual one is tried first and then any."""
    problem = ""
    for candidate in (8020, 0) if port is None else (port,):
        try:
            return socket.create_server(("127.0.0.1", candidate))
        except OSError as error:
            problem = str(error.strerror).partition(" (")[0]
    raise InputError(f"Port {port} cannot be used ({problem}). Choose another with --port.")


def make_server(subject: WalkThrough | Workbench, listener: socket.socket) -> uvicorn.Server:
    """Make the server of one walk-through, or of a workbench and the paths opened from it."""
    guard = Guard(listener.getsockname()[1])
    if isinstance(subject, Workbench):
        routes = [
            _page_route("/", subject.page(), guard),
            _static_route(guard),
            _page_route("/stepper", page(), guard),
            _verbs_route("/api/workbench/{verb}", subject.verbs, guard),
            _verbs_route("/api/{verb}", Walks(subject.opening).verbs, guard),
        ]
    else:
        opening = Opening.of(subject)
        routes = [
            _page_route("/", page(), guard),
            _verbs_route("/api/{verb}", Walks(lambda _: opening).verbs, guard),
        ]

    @contextlib.asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        if isinstance(subject, Workbench):
            subject.warm_up.start()  # only now, so that it takes no time from making the pages
        yield

    application = Starlette(routes=routes, lifespan=lifespan)
    settings = uvicorn.Config(application, log_level="warning", ws="none", limit_concurrency=100)
    return uvicorn.Server(settings)


def _page_route(path: str, html: str, guard: Guard) -> Route:
    async def show(request: Request) -> Response:
        return await guard.answer(request, Verb(lambda _: HTMLResponse(html)))

    return Route(path, show)


def _static_route(guard: Guard) -> Route:
    readers = static_files()

    async def send(request: Request) -> Response:
        name = request.path_params["name"]
        if name not in readers:
            return JSONResponse({"error": "There is no such file."}, 404)
        kind = "text/css" if name.endswith(".css") else "text/javascript"
        verb = Verb(lambda _: Response(readers[name](), media_type=kind))
        return await guard.answer(request, verb)

    return Route("/static/{name}", send)


def _verbs_route(path: str, verbs: Mapping[str, Verb], guard: Guard) -> Route:
    async def carry_out(request: Request) -> Response:
        if verb := verbs.get(request.path_params["verb"]):
            return await guard.answer(request, verb)
        return JSONResponse({"error": "There is no such route."}, 404)

    return Route(path, carry_out, methods=["POST"])
