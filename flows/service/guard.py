"""Who may use the page."""

import secrets
from base64 import b64encode
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import JSONResponse

from cluster.environment import is_loopback
from flows.service.client import OWN_HEADER

_HEADERS = {
    # Plotly sets styles from its script.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, credentials: str | None) -> None:
        self._expected = credentials and b"Basic " + b64encode(credentials.encode())

    async def __call__(self, request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        response = self._refusal(request) or await proceed(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    def _refusal(self, request: Request) -> Response | None:
        if self._expected:
            if not secrets.compare_digest(request.headers.get("Authorization", "").encode(), self._expected):
                challenge = {"WWW-Authenticate": 'Basic realm="Exposure Grid", charset="UTF-8"'}
                return JSONResponse({"detail": "This service needs credentials."}, 401, challenge)
        elif not is_loopback(request.url.hostname or ""):  # another site's name, pointed at this machine
            return JSONResponse({"detail": "Without credentials, this service answers only to loopback names."}, 403)
        if request.method not in ("GET", "HEAD") and OWN_HEADER not in request.headers:
            return JSONResponse({"detail": f"A request that changes anything needs the header {OWN_HEADER}."}, 403)
        return None
