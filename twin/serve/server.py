"""The server, from its socket to its last worker."""

import secrets
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from loky import cpu_count

import twin
from scenarios.errors import InputError
from twin.serve.desk import Desk
from twin.serve.routes import application
from twin.serve.shelf import users_folder

_HOST = "127.0.0.1"
_WORKERS = range(2, 9)  # two, so that one is ready when the other's work is dropped


def serve(case: str | None, port: int, on_ready: Callable[[str], None], tell: Callable[[str], None] = print) -> None:
    """Serve the page until Ctrl-C. `on_ready` is given its address. A `port` of 0 takes any that is free.

    `tell` then hears what becomes of the user's work.
    """
    loaded = None if case is None else twin.check(case)
    listener = _listening(port)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # the terminal was closed
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    with (
        listener,
        TemporaryDirectory(prefix="looptwin-", ignore_cleanup_errors=True) as folder,
        closing(Desk(Path(folder), min(max(cpu_count(), _WORKERS[0]), _WORKERS[-1]), users_folder())) as desk,
        suppress(KeyboardInterrupt),
    ):
        if loaded:
            desk.open(loaded)
        token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
        app = application(desk, token, lambda: server.should_exit)
        quiet = uvicorn.Config(
            app, log_level="error", lifespan="off", ws="none", proxy_headers=False, timeout_graceful_shutdown=3
        )
        server: uvicorn.Server = uvicorn.Server(quiet)
        on_ready(f"http://{_HOST}:{port}/{token}/")
        tell(_about_work(desk))
        server.run([listener])


def _about_work(desk: Desk) -> str:
    if not desk.is_lasting:
        return "Press Ctrl-C to stop. Download your what-ifs first: there is no folder of yours to save them in."
    earlier = ' Earlier work is on the page, under "Open a case".' * bool(desk.earlier)
    return f"Press Ctrl-C to stop. Your work is saved as you go, in {desk.shelf.root}.{earlier}"


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0].lower()
        raise InputError(f"--port {port} cannot be used: {reason}. Choose another, or leave it out.") from None
