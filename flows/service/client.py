"""Requests to the service. They use the standard library, which starts fastest."""

import json
import os
from base64 import b64encode
from http.client import HTTPException
from typing import IO, Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from cluster.environment import is_loopback
from cluster.errors import ClusterError
from flows.home import home
from flows.service.location import PAGE_VARIABLE, Location
from grid.faults import Fault, InputError

OWN_HEADER = "X-Exposure-Grid"  # which a page from elsewhere cannot make a browser send
TIMEOUT_SECONDS = 600.0  # a submission is checked before it is answered


class Unreachable(ClusterError):
    """The service or its Prefect server does not answer, as during a restart."""


class _NoRedirects(HTTPRedirectHandler):
    def redirect_request(self, *unused: Any) -> None:
        """The credentials would go along."""


class Client:
    def __init__(self) -> None:
        self._credentials = os.environ.get("PREFECT_API_AUTH_STRING")
        if prefect := os.environ.get("PREFECT_API_URL"):
            with self._open(f"{prefect.rstrip('/')}/variables/name/{PAGE_VARIABLE}") as answer:
                self.page = json.load(answer)["value"]
        elif location := Location.of_running_service():
            self.page, self._credentials = location.page, self._credentials or location.credentials
        else:
            raise Unreachable(f"No service is running on {home()}. Start exposure-grid serve, or set PREFECT_API_URL.")

    def ask(self, path: str, body: Any = None) -> Any:
        with self.download(path, body) as answer:
            return json.load(answer)

    def download(self, path: str, body: Any = None) -> IO[bytes]:
        return self._open(f"{self.page}/api/{path}", body)

    def _open(self, url: str, body: Any = None) -> IO[bytes]:
        headers, parts = {OWN_HEADER: "1", "Content-Type": "application/json"}, urlsplit(url)
        if self._credentials:
            headers["Authorization"] = f"Basic {b64encode(self._credentials.encode()).decode()}"
        where = parts.netloc.rpartition("@")[2]
        if parts.scheme not in ("http", "https") or parts.password:
            raise ClusterError("PREFECT_API_URL must be http or https, with any password in PREFECT_API_AUTH_STRING.")
        opener = build_opener(ProxyHandler({} if is_loopback(parts.hostname or "") else None), _NoRedirects)
        try:
            request = Request(url, None if body is None else json.dumps(body).encode(), headers)
            return opener.open(request, timeout=TIMEOUT_SECONDS)
        except HTTPError as error:
            raise _refusal(error, where) from None
        except (OSError, HTTPException) as error:
            raise Unreachable(f"Nothing answers at {where}: {getattr(error, 'reason', error)}.") from None


def _refusal(error: HTTPError, where: str) -> Exception:
    try:
        content = dict(json.load(error))
    except (ValueError, TypeError):
        content = {}
    if "faults" in content:
        return InputError(Fault(**fault) for fault in content["faults"])
    if error.code == 401:
        return ClusterError(f"{where} refuses the credentials (401). Set PREFECT_API_AUTH_STRING to USER:PASSWORD.")
    if "/variables/" in error.url and error.code == 404:
        return ClusterError(f"No service uses the Prefect server at {where}. Check PREFECT_API_URL; it ends in /api.")
    kind = Unreachable if error.code == 503 else ClusterError
    return kind(str(content.get("detail") or f"{where} answers {error.code} {error.reason}."))
