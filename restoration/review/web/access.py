"""Access control. Other users share a machine's loopback, and any web page can send requests to it."""

import hmac
import logging
import re
from typing import Any

from tornado.web import HTTPError, RequestHandler

log = logging.getLogger("restoration")
_LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
}


class Guarded(RequestHandler):
    """The token is the first part of every path: a cookie would go to all ports of the machine."""

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        headers = self.request.headers
        host = headers.get("Host", "")
        # Any port will do, since a tunnel may begin at another one.
        if not _LOOPBACK_HOST.fullmatch(host):
            raise HTTPError(403, "This page answers only as 127.0.0.1 or localhost.")
        if headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise HTTPError(403, "Requests from other pages are refused.")
        token = self.request.path.removeprefix("/").partition("/")[0]
        if not hmac.compare_digest(token.encode(), self.settings["token"].encode()):
            raise HTTPError(
                403, "Open the whole link that `restoration review` printed; each start has a new one."
            )

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details["exc_info"][1] if "exc_info" in details else None
        text = error.get_message() if isinstance(error, HTTPError) else f"Something failed ({error})."
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish((text or self._reason).encode(errors="replace"))

    def log_exception(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if not isinstance(error, HTTPError):
            log.warning("A request of the page failed (%s: %s).", type(error).__name__, error)


class NotFound(Guarded):
    def prepare(self) -> None:
        super().prepare()
        raise HTTPError(404)
