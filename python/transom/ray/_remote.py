"""A collection whose shards are searched by actors."""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import threading
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import ray

from .._calls import Reader
from .._collection.collection import absolute
from .._collection.manifest import Entry, Manifest
from .._collection.routing import Routed, Router
from .._index import FilePath
from . import _actor, _dispatch, _runtime
from ._actor import Part
from ._dispatch import Group, Replica, UnreachableError

_MOST_REPLICAS = 100
_MOST_PARTS = 10_000


class Settings(NamedTuple):
    directory: Path
    replicas: int
    parts: int | None
    mmap: bool
    timeout: float

    @classmethod
    def checked(
        cls, directory: FilePath, replicas: int, parts: int | None, mmap: bool, timeout: float
    ) -> Settings:
        """Finds what is wrong with the arguments or the manifest before Ray is started."""
        if isinstance(timeout, bool) or not isinstance(timeout, Real):
            raise TypeError(f"timeout must be a number of seconds, not {timeout!r:.80}")
        if not 0 < timeout < math.inf:
            raise ValueError(f"timeout must be finite and above 0, not {timeout}")
        settings = cls(
            absolute(directory),
            _runtime.whole(replicas, "replicas", 1, _MOST_REPLICAS),
            None if parts is None else _runtime.whole(parts, "parts", 1, _MOST_PARTS),
            bool(mmap),
            float(timeout),
        )
        Manifest.read(settings.directory)
        return settings


def open(
    directory: FilePath,
    replicas: int = 1,
    *,
    parts: int | None = None,
    mmap: bool = True,
    timeout: float = 120.0,
    address: str | None = None,
) -> RemoteCollection:
    """Opens the last commit of a collection for searching on a Ray cluster.

    Args:
        directory: every node must see it at the same path.
        replicas: the actors for each part, on different nodes as far as there are any.
        parts: the runs of neighbouring shards to cut the collection into. By default, the nodes
            divided by `replicas`, so that each node has one actor.
        mmap: without it, each actor reads its shards into memory and verifies them.
        timeout: the seconds after which a call, with its retries, raises `UnreachableError`.
        address: as for `connect`.
    """
    settings = Settings.checked(directory, replicas, parts, mmap, timeout)
    _runtime.connect(address)
    return start(settings)


def start(settings: Settings) -> RemoteCollection:
    self = RemoteCollection.__new__(RemoteCollection)
    self._settings = settings
    self._replicas, self._groups, self._manifest = [], [], None
    self._refreshing, self._closed = threading.Lock(), threading.Event()
    try:
        self.refresh()
    except BaseException:
        self.close()
        raise
    return self


class RemoteCollection(Reader):
    """Searches and counts as a `Collection` does, on Ray actors. `transom.ray.open` makes one.

    Any number of threads may use it at once. Its actors end with it, or with this process.
    """

    __slots__ = ("_closed", "_groups", "_manifest", "_refreshing", "_replicas", "_settings")
    _settings: Settings
    _manifest: Manifest | None
    _replicas: list[list[Replica]]
    """Of each part. A refresh gives the same actors other shards."""
    _groups: list[Group]
    _refreshing: threading.Lock
    _closed: threading.Event

    def __init__(self) -> None:
        raise TypeError("make a remote collection with transom.ray.open")

    def refresh(self) -> bool:
        """Moves to the collection's last commit, and returns whether there was a new one."""
        with self._refreshing:
            if self._closed.is_set():
                raise ValueError("the collection is closed")
            wanted = Manifest.read(self._settings.directory)
            while wanted != self._manifest:
                try:
                    self._load(wanted)
                    return True
                except UnreachableError:
                    # A writer may have dropped a file since the manifest was read.
                    failed, wanted = wanted, Manifest.read(self._settings.directory)
                    if wanted == failed:
                        raise
            return False

    def _load(self, manifest: Manifest) -> None:
        directory, replicas, parts, mmap, timeout = self._settings
        nodes = list(_runtime.nodes())
        runs = list(_even_runs(manifest.shards, parts or max(len(nodes) // replicas, 1)))
        for part in range(len(self._replicas), len(runs)):
            places = range(part * replicas, (part + 1) * replicas)
            self._replicas.append([Replica(_actor.start(nodes[i % len(nodes)])) for i in places])
        groups = [
            Group(Part(directory, manifest.schema, entries, mmap), own)
            for entries, own in zip(runs, self._replicas, strict=False)
        ]
        run = functools.partial(_dispatch.run, groups, timeout, self._closed)
        # Every replica opens its files now. One of each part must succeed.
        for group in groups:
            for replica in group.replicas:
                replica.probe(group.key)
        run([_dispatch.count_all(part) for part in range(len(groups))])
        router = Router(manifest.schema, [(entries[0].low, entries[-1].high) for entries in runs])
        self._handle, self._label_type = Routed(router, run), manifest.schema.label_type
        self._groups, self._manifest = groups, manifest

    def close(self) -> None:
        """Ends the actors. A call that is under way in another thread may end in an error."""
        self._closed.set()
        with self._refreshing:
            self._handle = _Closed()  # type: ignore[assignment]
            for replica in itertools.chain(*self._replicas):
                # Asking a Ray that has been shut down would start another. After a new start it
                # does not know the actor.
                if ray.is_initialized():
                    with contextlib.suppress(ValueError):
                        ray.kill(replica.actor)
            self._replicas, self._groups = [], []

    def __enter__(self) -> RemoteCollection:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a remote collection cannot be pickled: pass its directory, and open that")

    def __repr__(self) -> str:
        if self._closed.is_set() or self._manifest is None:
            return "<RemoteCollection: closed>"
        entries = self._manifest.shards
        return (
            f"<RemoteCollection: {sum(entry.count for entry in entries):,} points, "
            f"shards={len(entries)}, parts={len(self._groups)}, replicas={self._settings.replicas}>"
        )


class _Closed:
    def __getattr__(self, name: str) -> Any:
        raise ValueError("the collection is closed")


def _even_runs(entries: tuple[Entry, ...], count: int) -> Iterator[tuple[Entry, ...]]:
    """Cuts the shards into `count` runs, or one for each, with about as many points in all."""
    left = sum(entry.count for entry in entries)
    begin = 0
    for runs_left in range(min(count, len(entries)), 0, -1):
        end, held = begin + 1, entries[begin].count
        while end <= len(entries) - runs_left and held + entries[end].count / 2 <= left / runs_left:
            end, held = end + 1, held + entries[end].count
        yield entries[begin:end]
        begin, left = end, left - held
