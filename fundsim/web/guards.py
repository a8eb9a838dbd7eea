"""What every request must pass: it comes from this server's own page, and it is small JSON."""

import contextlib
import json
from collections.abc import Callable
from typing import Any, NamedTuple

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from fundsim.errors import InputError, RuleError

MOST_BYTES = 4096
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-store",
}


class RefusalError(Exception):
    """The refusal of a request, with its HTTP status."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Verb(NamedTuple):
    """Something that a page can ask for, and how long the request may be."""

    handle: Callable[[dict[str, Any]], Response]
    most_bytes: int = MOST_BYTES


class Guard:
    """Checks each request before it is handled, and turns errors into replies."""

    def __init__(self, port: int) -> None:
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}

    async def answer(self, request: Request, verb: Verb) -> Response:
        try:
            asked = await self._checked(request, verb.most_bytes)
            response = await run_in_threadpool(verb.handle, asked)
        except RefusalError as refusal:
            response = JSONResponse({"error": str(refusal)}, refusal.status)
        except (InputError, RuleError) as error:
            response = JSONResponse({"error": str(error)}, 400)
        response.headers.update(_HEADERS)
        return response

    async def _checked(self, request: Request, most_bytes: int) -> dict[str, Any]:
        host = request.headers.get("host")
        origin = request.headers.get("origin")
        if host not in self._hosts or origin not in (None, f"http://{host}"):
            raise RefusalError(403, "Only this server's own page, on this machine, may use it.")
        if request.method != "POST":
            return {}
        if request.headers.get("content-type", "").partition(";")[0] != "application/json":
            raise RefusalError(415, "A request must be JSON.")
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > most_bytes:
                raise RefusalError(413, f"A request may have at most {most_bytes} bytes.")
        with contextlib.suppress(ValueError, RecursionError):
            asked = json.loads(body)
            if isinstance(asked, dict):
                json.dumps(asked, ensure_ascii=False).encode()  # fails at half of a character
                return asked
        raise RefusalError(400, "A request must be a JSON object, with whole characters.")
