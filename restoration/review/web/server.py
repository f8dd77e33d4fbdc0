"""Serves a session on the loopback until the process is stopped."""

import asyncio
import secrets
import socket
import threading
from collections.abc import Callable

from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application

from restoration.errors import InputError
from restoration.review.session import Session
from restoration.review.web.access import NotFound
from restoration.review.web.executor import SessionExecutor
from restoration.review.web.routes import routes

LOOPBACK = "127.0.0.1"
_POLL = 0.1  # s
LARGEST_REQUEST = 2**20  # bytes; the longest stroke takes a third of that


def listen(port: int) -> list[socket.socket]:
    """On any free port, if `port` is 0."""
    try:
        return bind_sockets(port, LOOPBACK, socket.AF_INET)
    except OSError as error:
        raise InputError(f"The port {port} cannot be used ({error.strerror}); give another --port.") from None


async def serve(
    session: Session, sockets: list[socket.socket], on_ready: Callable[[str], object], stop: threading.Event
) -> None:
    """Until `stop` is set. `on_ready` is given the link, with its token."""
    executor, token = SessionExecutor(session), secrets.token_urlsafe(24)
    application = Application(
        routes(session.run.folder.path),
        default_handler_class=NotFound,
        log_function=lambda handler: None,  # a log of requests would hold the token
        executor=executor,
        token=token,
    )
    server = HTTPServer(application, max_body_size=LARGEST_REQUEST, max_buffer_size=2 * LARGEST_REQUEST)
    server.add_sockets(sockets)
    try:
        on_ready(f"http://{LOOPBACK}:{sockets[0].getsockname()[1]}/{token}/")
        while not stop.is_set():
            await asyncio.sleep(_POLL)
        server.stop()
        # An edit that is under way gets saved, so its answer must still reach the page.
        await executor.do(lambda: None)
        await asyncio.sleep(_POLL)
        await server.close_all_connections()
    finally:
        server.stop()
        executor.close()
