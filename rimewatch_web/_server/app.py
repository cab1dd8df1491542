"""The application, and the server that runs it."""

import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from rimewatch import __version__
from rimewatch.errors import InputError, RimewatchError
from rimewatch.report._html.pages import plotly_script
from rimewatch_web._api import monitoring, routes
from rimewatch_web._pages import books, farm, heating, long_term, portfolio, reviewing, turbine
from rimewatch_web._pages.page import error_page
from rimewatch_web._server.guard import Guard
from rimewatch_web._server.sites import serve_all

_STOP_S = 5


def create_app(folders: Sequence[Path], guard: Guard) -> FastAPI:
    app = FastAPI(title="Rimewatch", version=__version__, openapi_url=None)
    app.state.guard = guard
    app.state.sites = serve_all(folders)
    app.middleware("http")(guard)
    for module in (portfolio, farm, turbine, reviewing, books, heating, long_term):
        app.include_router(module.router)
    app.include_router(routes.router)
    app.include_router(monitoring.router)
    if guard.sign_in:
        app.include_router(guard.sign_in.router)
    for kind in (RimewatchError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _explain)

    @app.get("/openapi.json")
    def description() -> dict[str, Any]:
        """Of what programs read, without the pages."""
        document = app.openapi()
        paths = {
            path: operations
            for path, operations in document["paths"].items()
            if path.startswith(("/api/", "/healthz", "/metrics"))
        }
        return document | {"paths": paths}

    @app.get("/plotly.min.js")
    def script() -> Response:
        return Response(
            plotly_script(),
            media_type="text/javascript",
            headers={"Cache-Control": "max-age=86400"},
        )

    return app


def _explain(request: Request, error: Exception) -> Response:
    status = 400 if isinstance(error, InputError | RequestValidationError) else 503
    if isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        message = "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
    else:
        message = str(error)
    if request.url.path.startswith("/api/"):
        return JSONResponse({"detail": message}, status)
    return error_page(request, error, status, message)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        bound = socket.create_server((host, port), family=family)
    except OSError as error:
        raise RimewatchError(
            f"Cannot listen on {host} port {port} ({error}). Choose another port."
        ) from None
    # asyncio turns off Nagle's delay only where the protocol is stated.
    return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, bound.detach())


@contextmanager
def pages(folders: Sequence[Path], guard: Guard, listener: socket.socket) -> Iterator[str]:
    """Serve in the background for the length of the block, and yield the address."""
    app = create_app(folders, guard)
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=_STOP_S,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    thread.start()
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{port}"
    finally:
        server.should_exit = True
        thread.join(2 * _STOP_S)
        for served in app.state.sites.values():
            served.stop()
