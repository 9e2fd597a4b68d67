"""The local server. Every address begins with a random key, and all other requests are refused."""

import json
import secrets
import socket
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from ..report.record import as_json_types
from .jobs import REFUSALS
from .session import Session
from .tiles import Query
from .workspace import Workspace

LOOPBACK = "127.0.0.1"
MOST_UPLOAD, MOST_MESSAGE = 2**30, 2**12
GONE = 410  # the answer for tiles of a result that is no longer held
STATIC = Path(__file__).parent / "static"
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class TooLargeError(ValueError):
    """A request's body passes its bound."""


class Server:
    def __init__(self, workspace: Workspace, port: int) -> None:
        self._socket = socket.create_server((LOOPBACK, port))
        # Otherwise each small answer waits 40 ms for the one before to be acknowledged.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._key = secrets.token_urlsafe(24)
        self.address = f"http://{LOOPBACK}:{self._socket.getsockname()[1]}/{self._key}/"
        self.session = Session(workspace)
        routes = [
            Route(f"/{self._key}/api/state", self._state),
            Route(f"/{self._key}/api/tile", self._tile),
            Route(f"/{self._key}/api/thumbnail", self._thumbnail),
            Route(f"/{self._key}/api/probe", self._probe),
            Route(f"/{self._key}/api/upload", self._upload, methods=["POST"]),
            Route(f"/{self._key}/api/{{action}}", self._act, methods=["POST"]),
            Route(f"/{self._key}/{{name:path}}", self._static),
        ]
        refusals = (KeyError, *REFUSALS)
        self._app = Starlette(routes=routes, exception_handlers=dict.fromkeys(refusals, _refusal))

    def run(self, open_browser: Callable[[str], object] | None) -> None:
        """Until Ctrl-C."""
        if open_browser:  # A browser in the terminal would not return.
            threading.Thread(target=open_browser, args=(self.address,), daemon=True).start()
        options: dict[str, Any] = {"lifespan": "off", "ws": "none", "timeout_graceful_shutdown": 1}
        config = uvicorn.Config(self._guarded, interface="asgi3", log_level="critical", **options)
        try:
            uvicorn.Server(config).run([self._socket])
        finally:
            self.session.close()

    async def _guarded(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        host, key = request.headers.get("host", ""), scope["path"].split("/")[1:2] or [""]
        # Any port will do, since a tunnel may have another.
        is_local = host.rsplit(":", 1)[0] in (LOOPBACK, "localhost", "[::1]")
        is_own = request.headers.get("origin", f"http://{host}") == f"http://{host}"
        if is_local and is_own and secrets.compare_digest(key[0].encode(), self._key.encode()):
            await self._app(scope, receive, send)
        else:
            refusal = "Open the address that denoise-tune printed."
            await PlainTextResponse(refusal, 403, HEADERS)(scope, receive, send)

    def _static(self, request: Request) -> Response:
        files = {path.name: path for path in STATIC.iterdir() if path.suffix in TYPES}
        if (path := files.get(request.path_params["name"] or "index.html")) is None:
            return PlainTextResponse("There is no such page.", 404, HEADERS)
        return Response(path.read_bytes(), headers=HEADERS, media_type=TYPES[path.suffix])

    def _state(self, request: Request) -> Response:
        return _json(self.session.tab(request.query_params["tab"]).state())

    def _tile(self, request: Request) -> Response:
        given = request.query_params
        numbers = [int(given[name]) for name in Query._fields[1:-1]]
        query = Query._make([given["layer"], *numbers, float(given["strength"])])
        if (tiles := self.session.tab(given["tab"]).tiles(given["result"])) is None:
            return Response(status_code=GONE, headers=HEADERS)
        try:
            if "axis" in given:
                return _json(tiles.trace(query, int(given["axis"])))
            block = tiles.get(query)
        except CancelledError:
            return Response(status_code=204, headers=HEADERS)
        shape = {"X-Shape": ",".join(map(str, block.shape))}
        return Response(
            block.tobytes(), headers=HEADERS | shape, media_type="application/octet-stream"
        )

    def _thumbnail(self, request: Request) -> Response:
        picture = self.session.thumbnail(int(request.query_params["file"]))
        return Response(picture, headers=HEADERS, media_type="image/png")

    def _probe(self, request: Request) -> Response:
        picture = self.session.tab(request.query_params["tab"]).comparison().probe()
        return Response(picture, headers=HEADERS, media_type="image/tiff")

    async def _act(self, request: Request) -> Response:
        body = bytearray()
        await _receive(request, body.extend, MOST_MESSAGE)
        message = dict(json.loads(body or b"{}"))
        return await run_in_threadpool(self._acted, request, request.path_params["action"], message)

    def _acted(self, request: Request, action: str, message: dict[str, Any]) -> Response:
        tab, workspace = self.session.tab(request.query_params["tab"]), self.session.workspace
        actions: dict[str, Callable[..., list[str] | None]] = {
            "open": tab.open,
            "folder": lambda key: tab.open(workspace.add(workspace.drops.folder(key))),
            "choose": tab.choose,
            "remove": tab.remove,
            "save": tab.save,
            "compare": tab.compare,
            "pin": tab.pin,
            "cancel": tab.cancel,
        }
        in_the_way = actions[action](**message)
        return _json(tab.state() | {"in_the_way": in_the_way})

    async def _upload(self, request: Request) -> Response:
        """A file of a folder, which has a `key`, waits for the rest. One to `judge` is ranked."""
        workspace, key = self.session.workspace, request.query_params.get("key", "")
        path, file = workspace.drops.new_file(request.query_params.get("name", ""), key)
        try:
            with file:
                await _receive(request, file.write, MOST_UPLOAD)
        except BaseException:
            path.unlink()
            raise
        if key:
            return Response(status_code=204, headers=HEADERS)
        if "judge" in request.query_params:
            tab = self.session.tab(request.query_params["tab"])
            await run_in_threadpool(lambda: tab.comparison().judge(path))
            return await run_in_threadpool(self._state, request)
        return await run_in_threadpool(self._acted, request, "open", {"file": workspace.add(path)})


def _json(content: Any) -> Response:
    # ASCII, which carries even a file name that is not UTF-8.
    return Response(
        json.dumps(as_json_types(content)), headers=HEADERS, media_type="application/json"
    )


async def _receive(request: Request, write: Callable[[bytes], object], most: int) -> None:
    refusal = TooLargeError(
        f"The page takes up to {most:,} bytes. Name a larger file on the command line."
    )
    if int(request.headers.get("content-length", 0)) > most:
        raise refusal
    async for chunk in request.stream():
        if (most := most - len(chunk)) < 0:
            raise refusal
        write(chunk)


def _refusal(_: Request, error: Exception) -> Response:
    text = str(error).encode(errors="backslashreplace")
    return PlainTextResponse(text, 413 if isinstance(error, TooLargeError) else 400, HEADERS)
