"""Starting and stopping the HTTP server."""

from __future__ import annotations

import re
from typing import Any

import ray
from ray.exceptions import RayTaskError

from .._index import FilePath
from . import _runtime
from ._messages import Limits
from ._remote import Settings

_NAME = "transom"
_TOKEN = re.compile(r"[!-~]{16,1024}")
_REQUESTS_AT_ONCE = 16
# Serve answers 503 beyond this, rather than let the wait grow without end.
_REQUESTS_WAITING = 1024


def serve(
    directory: FilePath,
    replicas: int = 1,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    token: str | None = None,
    max_body: int = 16 << 20,
    max_batch: int = 1000,
    max_k: int = 1000,
    parts: int | None = None,
    mmap: bool = True,
    timeout: float = 120.0,
    address: str | None = None,
) -> Server:
    """Serves POST /search, POST /count and GET /health with Ray Serve, and returns once it does.

    It follows the collection's commits, and lasts until `Server.close` or the end of the cluster.
    Serving again replaces it.

    Args:
        host, port: where the head node listens. Any host but loopback needs a token.
        token: 16 or more characters, which requests must send as "Authorization: Bearer TOKEN".
        max_body, max_batch, max_k: the most bytes, queries and hits for each that one may have.

    The other arguments are those of `open`.
    """
    # Serve takes a second to import, which those who only build or search need not wait.
    from ray import serve as ray_serve

    from . import _application

    _check_access(host, token)
    port = _runtime.whole(port, "port", 1, 65535)
    limits = Limits(
        _runtime.whole(max_body, "max_body", 1, 1 << 30),
        _runtime.whole(max_batch, "max_batch", 1, 1_000_000),
        _runtime.whole(max_k, "max_k", 1, 1_000_000),
    )
    settings = Settings.checked(directory, replicas, parts, mmap, timeout)
    _runtime.connect(address)
    running = _running_address()
    if running is not None and running != (host, port):
        # Serve would only log that it ignores the new address.
        raise ValueError(
            f"Ray Serve is running on this cluster with host={running[0]!r} and port={running[1]}; "
            "give those, or call ray.serve.shutdown() first"
        )
    server = Server.__new__(Server)
    server._url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    server._closed = False
    deployment = ray_serve.deployment(
        _application.Application,
        ray_actor_options={"num_cpus": 0},
        max_ongoing_requests=_REQUESTS_AT_ONCE,
        max_queued_requests=_REQUESTS_WAITING,
        max_constructor_retry_count=3,
        logging_config={"enable_access_log": False},
    )
    token_digest = None if token is None else _application.digest(token.encode())
    try:
        if running is None:
            ray_serve.start(proxy_location="HeadOnly", http_options={"host": host, "port": port})
        ray_serve.run(deployment.bind(settings, limits, token_digest), name=_NAME, route_prefix="/")
    except BaseException as error:
        server.close()
        if isinstance(error, RayTaskError):
            raise error.cause from None  # such as a port that is taken
        raise
    return server


def _check_access(host: Any, token: Any) -> None:
    if not isinstance(host, str):
        raise TypeError(f"host must be text, not {host!r:.80}")
    if token is None and not _runtime.is_loopback(host):
        raise ValueError(f"host {host!r:.80} is not loopback, so a token is needed")
    if token is not None and not (isinstance(token, str) and _TOKEN.fullmatch(token)):
        raise ValueError("token must be text of 16 to 1024 ASCII characters, without spaces")


def _running_address() -> tuple[str, int] | None:
    """Serve has no public call for this."""
    from ray.serve.context import _get_global_client

    client = _get_global_client(raise_if_no_controller_running=False)
    return None if client is None else (client.http_config.host, client.http_config.port)


class Server:
    """A collection that is being served. `transom.ray.serve` makes one."""

    __slots__ = ("_closed", "_url")
    _url: str
    _closed: bool

    def __init__(self) -> None:
        raise TypeError("make a server with transom.ray.serve")

    @property
    def url(self) -> str:
        """Such as "http://127.0.0.1:8000"."""
        return self._url

    def close(self) -> None:
        """Stops serving, and stops Ray Serve unless it has other applications."""
        from ray import serve as ray_serve

        # Asking a Serve that is not running would start one.
        if not self._closed and ray.is_initialized() and _running_address():
            ray_serve.delete(_NAME)
            if not ray_serve.status().applications:
                ray_serve.shutdown()
        self._closed = True

    def __enter__(self) -> Server:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Server: {'closed' if self._closed else self._url}>"
