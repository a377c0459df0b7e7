"""Connecting to Ray, or starting it on loopback."""

from __future__ import annotations

import contextlib
import ipaddress
import os
import threading
from collections.abc import Iterator
from numbers import Integral
from typing import Any
from unittest import mock

import ray

_CLUSTERS_VARIABLE = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
_connecting = threading.Lock()
_joined: dict[str, str] = {}
"""The cluster that each address given to `connect` led to."""


def connect(address: str | None = None) -> None:
    """Joins the Ray cluster at `address` or $RAY_ADDRESS, or else starts Ray on loopback.

    A process that is connected already stays so. `build`, `open` and `serve` call this, so call it
    yourself only before making a Ray Dataset, which would start Ray on every interface.
    """
    if address is not None and not isinstance(address, str):
        raise TypeError(f"address must be text or None, not {address!r:.80}")
    with _connecting:
        if ray.is_initialized():
            current = ray.get_runtime_context().gcs_address
            if address and address not in ("auto", current) and _joined.get(address) != current:
                raise ValueError(
                    f"address: this process is connected to Ray at {current}, not {address}; "
                    "call ray.shutdown() first"
                )
        elif (address := address or os.environ.get("RAY_ADDRESS") or "local") != "local":
            ray.init(address)
            _joined[address] = ray.get_runtime_context().gcs_address
        else:
            with on_loopback():
                ray.init("local", include_dashboard=False, log_to_driver=False)
            _joined[address] = ray.get_runtime_context().gcs_address


@contextlib.contextmanager
def on_loopback() -> Iterator[None]:
    """Nodes that start in the block listen on loopback, and contact no other host.

    `ray.init` has no arguments for this. It replaces a loopback address with the one that has a
    route to a public DNS server, unless clusters are switched off, which it reads on import. And
    even with the dashboard and usage statistics off, its API server asks the clouds' metadata
    services where it is. Tasks, actors, Data and Serve do without that server.
    """
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    before = os.environ.get(_CLUSTERS_VARIABLE)
    os.environ[_CLUSTERS_VARIABLE] = "0"
    try:
        # These fail, rather than do nothing, if a release of Ray moves the names.
        with (
            mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
            mock.patch("ray._private.node.Node.start_api_server"),
        ):
            yield
    finally:
        del os.environ[_CLUSTERS_VARIABLE]
        if before is not None:
            os.environ[_CLUSTERS_VARIABLE] = before


def is_loopback(host: str | None) -> bool:
    """By its spelling alone: a name might resolve to something else tomorrow."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def require_connection() -> None:
    """Most calls of Ray's would start a new cluster, on every interface."""
    if not ray.is_initialized():
        raise ValueError("Ray has been shut down, and the collection's actors with it")


def nodes() -> dict[str, int]:
    """The CPUs of each live node that takes work. A head node is given none to keep it free."""
    require_connection()
    live = {
        node["NodeID"]: int(node["Resources"].get("CPU", 0))
        for node in ray.nodes()
        if node["Alive"]
    }
    return {node: cpus for node, cpus in sorted(live.items()) if cpus} or live


def whole(value: Any, name: str, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r:.80}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return int(value)
