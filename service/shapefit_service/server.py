"""Runs the API on uvicorn."""

import faulthandler
import logging
import resource
import socket
from contextlib import suppress
from types import FrameType

import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from shapefit_service.app import create_app
from shapefit_service.settings import Settings

STOP_SECONDS = 5  # for the requests in flight
EXIT_SECONDS = 15  # for the whole stop
STANDARD_ERROR = 2
HEAD_BYTES = 64 * 1024


def run_api(settings: Settings, listener: socket.socket) -> None:
    """Serve the API until Ctrl-C or SIGTERM."""
    serve_app(create_app(settings), listener)


def serve_app(app: FastAPI, listener: socket.socket) -> None:
    """Run an app from `create_app` on uvicorn."""
    _allow_many_connections()
    verbose = logging.getLogger().isEnabledFor(logging.DEBUG)
    config = uvicorn.Config(
        app,
        http=_Protocol,
        ws="none",
        log_config=None,
        log_level="info" if verbose else "warning",
        access_log=verbose,
        timeout_graceful_shutdown=STOP_SECONDS,
    )
    _Server(config).run([listener])


def _allow_many_connections() -> None:
    """Raise the limit on open files: the usual 1,024 would run out before --max-waiting."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


class _Protocol(HttpToolsProtocol):
    """HTTP with a limit on headers, which uvicorn would gather without end before any key check."""

    _head_bytes = 0

    def data_received(self, data: bytes) -> None:
        self._head_bytes += len(data)
        super().data_received(data)
        if self._head_bytes > HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response("The request's headers are too long.")

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        super().on_message_complete()


class _Server(uvicorn.Server):
    """A server whose stop is prompt, and bounded whatever it waits for."""

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Begin to stop, and set a deadline, since uvicorn and asyncio wait with none.

        The watchdog needs neither the event loop nor the GIL, and prints where each thread stood.
        """
        if not self.should_exit:
            faulthandler.dump_traceback_later(EXIT_SECONDS, exit=True, file=STANDARD_ERROR)
        super().handle_exit(sig, frame)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """End long polls and streams first: uvicorn waits for them before it tells the app."""
        self.lifespan.state["backend"].reader.release_waiters()
        await super().shutdown(sockets)
