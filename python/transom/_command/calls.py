"""The command's work on a collection: the verbs that cli/commands/collection.c calls."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._collection.collection import Collection
from .._frames import Array
from .._results import Hits

if TYPE_CHECKING:
    from .._core import _Keys, _Window

# In the order of the header's enumerations.
_LABEL_TYPES = ("int64", "float64", "timestamp")
_KEY_TYPES = (None, "int64", "text")
_METHODS = (
    *("auto", "prefilter", "scan", "graph", "postfilter", "wst", "optimized_postfilter"),
    *("three_split", "super_postfilter"),
)

_BUILD_FLAGS = ("metric", "shard-size", "degree", "build-beam", "alpha", "threads", "seed")
_UNLISTED_FACTS = ("beta", "gamma", "leaf_size", "writable")


class Calls:
    """Each verb takes columns by name, and gives a list of columns."""

    def __init__(self, directory: bytes, flags: dict[str, Any]) -> None:
        self._directory = directory
        self._flags = flags
        self._threads = flags.get("threads")
        self._collection: Collection
        self.report: Callable[[float], bool] = lambda done: True
        """Draws the bar, and says whether to go on."""

    def close(self) -> None:
        if hasattr(self, "_collection"):
            self._collection.close()

    # ---- Describing ------------------------------------------------------------------------------

    def open(self) -> None:
        self._collection = Collection.open(self._directory)

    def open_to_write(self) -> None:
        self._collection = Collection.open(self._directory, "w")

    def describe(self) -> list[Array]:
        """What C needs to know to read the command's other files, and the extent."""
        info = self._collection.info()
        keys = (_KEY_TYPES.index(info[name]) for name in ("id_type", "partition_type"))
        numbers = info["count"], info["dim"], _LABEL_TYPES.index(info["label_type"]), *keys
        return [np.array(numbers, np.int64), np.array(info["extent"] if info["count"] else [])]

    def facts(self) -> list[Sequence[str]]:
        info = self._collection.info()
        info |= {"extent": None, "shards": len(info["shards"])}
        names = [name for name in info if name not in _UNLISTED_FACTS]
        return [names, [json.dumps(info[name]).replace("Infinity", "1e999") for name in names]]

    def check(self) -> None:
        self._collection.check()

    # ---- Changing --------------------------------------------------------------------------------

    def build(self, **points: Any) -> None:
        given = self._flags.keys() & _BUILD_FLAGS
        options = {flag.replace("-", "_"): self._flags[flag] for flag in given}
        self._collection = Collection.build(
            self._directory, **points, **options, progress=self._progress
        )

    def add(self, **points: Any) -> None:
        self._collection.add(**points, threads=self._threads, progress=self._progress)
        self._commit()

    def upsert(self, **points: Any) -> None:
        self._collection.upsert(**points, threads=self._threads, progress=self._progress)
        self._commit()

    def delete(self, ids: _Keys) -> list[Array]:
        deleted = self._collection.delete(ids, threads=self._threads)
        self._commit()
        return [np.array([deleted], np.int64)]

    def delete_window(self, **filter: Any) -> list[Array]:
        deleted = self._collection._handle.delete_window(*self._filter(**filter), self._threads)
        self._commit()
        return [np.array([deleted], np.int64)]

    def compact(self) -> None:
        self._collection.compact(threads=self._threads, progress=self._progress)

    def _commit(self) -> None:
        self._progress(1)
        self._collection.commit()

    def _progress(self, done: float) -> None:
        if not self.report(done):
            raise KeyboardInterrupt

    # ---- Searching -------------------------------------------------------------------------------

    def count(self, **filter: Any) -> list[Array]:
        return [
            np.array(self._collection._handle.count(*self._filter(**filter)), np.int64, ndmin=1)
        ]

    def search(
        self, vectors: Array, k: Array, allow: _Keys | None, deny: _Keys | None, **filter: Any
    ) -> list[Any]:
        flag = self._flags.get
        options = (
            flag("method", "auto"),
            flag("beam"),
            flag("recall"),
            flag("final-multiply"),
            flag("max-distance"),
            allow,
            deny,
            "explain" in self._flags,
            self._threads,
        )
        handle = self._collection._handle
        hits = Hits(handle.search(vectors, int(k[0]), *self._filter(**filter), options))
        ids = hits.ids if hits.ids.dtype != object else [id or "" for id in hits.ids.flat]
        columns = [ids, hits.distances, hits.labels, hits.counts]
        if told := hits.explanation:
            plans = [_METHODS.index(plan) for plan in told.plan]
            columns.append(np.array([plans, *told[1:]], np.int64).T)
        return columns

    def _filter(
        self, windows: Array | None, partitions: _Keys | None
    ) -> tuple[_Window, str, _Keys | None]:
        """A handle takes each end as the words of transom_bound structs, just as C holds them."""
        window = None if windows is None else (windows[:, :3].copy(), windows[:, 3:].copy())
        return window, self._flags.get("closed", "both"), partitions
