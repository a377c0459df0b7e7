"""The actor that searches a run of neighbouring shards."""

from __future__ import annotations

import pickle
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from .. import _core
from .._collection import shards
from .._collection.manifest import Entry, Schema
from .._collection.routing import Request
from .._collection.shards import Stored
from .._collection.snapshot import Shard, Snapshot
from . import _runtime
from ._parcels import Parcel, pack, unpack

# So that a short search need not wait for a long one. Ray then runs calls in any order, which is
# harmless: none changes anything.
_CALLS_AT_ONCE = 16
# The latest commit, and the one that calls from before a refresh still ask for.
_PARTS_KEPT = 2


@dataclass(frozen=True)
class Part:
    """One commit of a run of shards."""

    directory: Path
    schema: Schema
    entries: tuple[Entry, ...]
    mmap: bool

    def describe(self) -> str:
        first, last = self.entries[0], self.entries[-1]
        low, high = self.schema.label_array([first.low, last.high])
        files = first.file if first is last else f"{first.file} to {last.file}"
        return f"labels {low} to {high} ({files})"


class UnreadableError(Exception):
    """This actor cannot open its files, though one on another node might."""


class Searcher:
    """Each call says which part it is for, so an actor that restarts has nothing to recover.

    Nor can its constructor fail, after which Ray would not restart it.
    """

    def __init__(self) -> None:
        self._snapshots: dict[bytes, Snapshot] = {}
        self._loading = threading.Lock()

    def answer(self, part: bytes, request: Parcel) -> Parcel:
        snapshot = self._snapshots.get(part) or self._load(part)
        asked: Request = unpack(request, borrow=True)
        return pack(asked.answer(snapshot.reader))

    def _load(self, key: bytes) -> Snapshot:
        with self._loading:
            if key not in self._snapshots:
                try:
                    snapshot = self._open(pickle.loads(key))
                except (OSError, _core.Error) as error:
                    raise UnreadableError(str(error)) from None
                self._snapshots = dict([*self._snapshots.items(), (key, snapshot)][-_PARTS_KEPT:])
            return self._snapshots[key]

    def _open(self, part: Part) -> Snapshot:
        known = {
            shard.base.entry.file: shard.base
            for snapshot in self._snapshots.values()
            for shard in snapshot.shards
            if shard.base and snapshot.schema == part.schema
        }
        loaded = []
        for entry in part.entries:
            stored = known.get(entry.file)
            if stored is None or stored.entry != entry:
                stored = Stored(entry, shards.load(part.directory, entry, part.mmap, stored))
                if Schema.of(stored.reader, part.schema.seed) != part.schema:
                    raise shards.mismatch(part.directory, entry)
            loaded.append(Shard.stored(stored))
        return Snapshot(part.schema, shard_size=0, next_id=0, shards=tuple(loaded))


# It reserves no CPU, so there is always room to restart it on a node that survives. It reserves
# a little memory only because Ray places an actor that reserves nothing at random. Ray does not
# retry its calls, because it would wait for this actor when another replica could answer.
_RemoteSearcher: Any = ray.remote(
    num_cpus=0,
    memory=1 << 20,
    max_restarts=-1,
    max_task_retries=0,
    max_concurrency=_CALLS_AT_ONCE,
    enable_task_events=False,
)(Searcher)


def start(node: str) -> Any:
    """An actor on this node for as long as the node lives, and then on another that takes work."""
    spared = {each["NodeID"] for each in ray.nodes() if each["Alive"]} - set(_runtime.nodes())
    selector = {"ray.io/node-id": f"!in({','.join(spared)})"} if spared else None
    place = NodeAffinitySchedulingStrategy(node, soft=True)
    return _RemoteSearcher.options(scheduling_strategy=place, label_selector=selector).remote()
