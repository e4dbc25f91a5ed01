"""Where the servers listen, and what others call that."""

import socket

from cluster.environment import LOOPBACK
from cluster.errors import ClusterError

_EVERY_INTERFACE = ("0.0.0.0", "::")


def listener(host: str, port: int) -> socket.socket:
    # asyncio turns off Nagle's delay only if the protocol is stated.
    bound = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    if port:
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # for a restart straight after a stop
    try:
        bound.bind((host, port))
    except OSError as error:
        bound.close()
        raise ClusterError(
            f"Cannot listen on {host} port {port}: {error.strerror}. Change --port or --host."
        ) from error
    return bound


def own_address(host: str, port: int) -> str:
    """For this machine."""
    return _url(dict(zip(_EVERY_INTERFACE, (LOOPBACK, "::1"), strict=True)).get(host, host), port)


def public_address(host: str, port: int) -> str:
    return _url(socket.gethostname() if host in _EVERY_INTERFACE else host, port)


def _url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
