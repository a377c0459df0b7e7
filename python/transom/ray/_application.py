"""The Ray Serve deployment: routes, the token, and which status each error gets."""

from __future__ import annotations

import asyncio
import hashlib
import hmac
import json
import logging
import threading
import time
import urllib.parse
from typing import Any

import ray
from starlette.responses import Response

from .. import _core
from . import _messages, _remote
from ._dispatch import UnreachableError
from ._messages import Limits, RefusalError
from ._remote import Settings
from ._runtime import is_loopback

_METHODS = {"/search": "POST", "/count": "POST", "/health": "GET"}
_REFRESH_SECONDS = 1.0


def digest(token: bytes) -> bytes:
    """Serve keeps a deployment's arguments in the cluster's store, so it is given only this."""
    return hashlib.sha256(token).digest()


def admit(request: Any, token_digest: bytes | None) -> None:
    if token_digest is not None:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        matches = hmac.compare_digest(digest(token.strip().encode()), token_digest)
        if scheme.lower() != "bearer" or not matches:
            raise RefusalError(
                401, "the token is missing or wrong; send Authorization: Bearer TOKEN"
            )
    # Serve's proxy may have been started on another address, and a web page can point a name of
    # its own at loopback.
    elif not is_loopback(request.client and request.client.host) or not is_loopback(_host(request)):
        raise RefusalError(403, "without a token, only requests from and to loopback are served")


def _host(request: Any) -> str | None:
    try:
        return urllib.parse.urlsplit(f"//{request.headers.get('host', '')}").hostname
    except ValueError:
        return None


def _confine_replica() -> None:
    """Keeps a replica on loopback if its node is.

    After the constructor, Serve opens a port for other deployments on every interface, whatever the
    node's address. Calls to it are pickles, and pass no check of ours.
    """
    node = ray.util.get_node_ip_address()
    if is_loopback(node):
        from ray.serve._private import replica

        add_port = replica.add_port_to_grpc_server
        address = f"[{node}]:0" if ":" in node else f"{node}:0"
        replica.add_port_to_grpc_server = lambda server, _: add_port(server, address)


class Application:
    """Owns the actors. If it dies they end, and Serve starts it again, and so them."""

    def __init__(self, settings: Settings, limits: Limits, token_digest: bytes | None) -> None:
        _confine_replica()
        self._collection = _remote.start(settings)
        self._limits = limits
        self._token_digest = token_digest
        threading.Thread(target=self._follow_commits, daemon=True).start()

    def _follow_commits(self) -> None:
        last_trouble = None
        while True:
            time.sleep(_REFRESH_SECONDS)
            try:
                self._collection.refresh()
                last_trouble = None
            except Exception as error:
                if str(error) != last_trouble:
                    logging.getLogger("ray.serve").warning("Still at an earlier commit: %s", error)
                last_trouble = str(error)

    async def __call__(self, request: Any) -> Any:
        path = request.scope["path"]
        try:
            admit(request, self._token_digest)
            if path not in _METHODS:
                raise RefusalError(
                    404, f"unknown path {path!r:.80}; there are {', '.join(_METHODS)}"
                )
            if request.method != _METHODS[path]:
                raise RefusalError(405, f"{path} takes {_METHODS[path]}, not {request.method}")
            return await asyncio.to_thread(self._answer, path, await self._body(request))
        except RefusalError as refusal:
            headers = {401: {"WWW-Authenticate": "Bearer"}, 405: {"Allow": _METHODS.get(path, "")}}
            return _json(refusal.status, {"error": str(refusal)}, headers.get(refusal.status))

    async def _body(self, request: Any) -> bytes:
        most = self._limits.max_body
        too_large = RefusalError(413, f"the body is over the limit of {most} bytes")
        if int(request.headers.get("content-length", 0)) > most:
            raise too_large
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                raise too_large
        return bytes(body)

    def _answer(self, path: str, body: bytes) -> Any:
        try:
            if path == "/health":
                # Counting asks every part.
                return _json(200, {"status": "ok", "count": len(self._collection)})
            answer = _messages.search if path == "/search" else _messages.count
            return _json(200, answer(self._collection, body, self._limits))
        except (TypeError, ValueError, OverflowError) as error:
            return _json(400, {"error": str(error)})
        except UnreachableError as error:
            return _json(503, {"error": str(error)})
        except (_core.Error, OSError, MemoryError) as error:
            return _json(500, {"error": str(error) or "out of memory"})


def _json(status: int, content: dict[str, Any], headers: dict[str, str] | None = None) -> Any:
    # Escaping all but ASCII lets a message quote even half of a surrogate pair.
    return Response(json.dumps(content, separators=(",", ":")), status, headers, "application/json")
