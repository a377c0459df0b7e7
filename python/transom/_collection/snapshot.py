"""A collection at one moment. A change makes a new snapshot, so a reader never sees half of one."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _columns, _core
from .._frames import Array, first
from .._index import Index
from .._results import Points
from . import cutting, routing, shards
from .manifest import Schema
from .shards import Stored

if TYPE_CHECKING:
    from .._core import _Copies, _Keys

_SUMMED = ("count", "cost", "segments", "deleted", "memory_bytes", "link_bytes")


@dataclass(frozen=True, eq=False)
class Shard:
    index: Index
    """Never changed or closed."""
    base: Stored | None
    """The commit that `index` is, or was changed from. None if it has no file yet."""
    size: int
    low: Any
    high: Any

    @classmethod
    def of(cls, index: Index, base: Stored | None = None) -> Shard:
        return cls(index, base, *shards.measure(index))

    @classmethod
    def stored(cls, base: Stored) -> Shard:
        return cls(base.reader, base, base.entry.count, base.entry.low, base.entry.high)

    @property
    def is_stored(self) -> bool:
        return self.base is not None and self.index is self.base.reader


@dataclass(frozen=True, eq=False)
class Snapshot:
    schema: Schema
    shard_size: int
    next_id: int
    shards: tuple[Shard, ...]

    @cached_property
    def parts(self) -> list[Index]:
        """The shards, joined into as few indexes as can be, and at least one.

        A search of a join routes and merges in C, and shares one beam out among the shards.
        """
        indexes = [shard.index for shard in self.shards]
        joins = [shards.join(indexes[run.start : run.stop]) for run in shards.runs(indexes)]
        return joins or [self.schema.blank]

    @cached_property
    def reader(self) -> _core.Handle | routing.Routed:
        parts = [part._handle for part in self.parts]
        if len(parts) == 1:
            return parts[0]
        router = routing.Router(self.schema, [shards.measure(part)[1:] for part in self.parts])
        return routing.Routed(
            router, lambda requests: (request.answer(parts[request.part]) for request in requests)
        )

    def contains(self, ids: _Keys) -> Array:
        held: Array = np.any([part._handle.contains(ids) for part in self.parts], axis=0)
        return held

    def get(self, ids: _Keys) -> _Copies:
        column = cutting.key_array(ids)
        rows = [np.flatnonzero(part._handle.contains(ids)) for part in self.parts]
        order = np.concatenate(rows)
        if (unknown := first(np.bincount(order, minlength=len(column)) == 0)) is not None:
            with cutting.renumbered([unknown]):
                self.schema.blank.get(column[[unknown]])
        found = [part.get(column[own]) for part, own in zip(self.parts, rows, strict=True)]
        places = np.argsort(order)
        copies: Any = tuple(
            None if pieces[0] is None else np.concatenate(pieces)[places]
            for pieces in zip(*found, strict=True)
        )
        return Points(*copies)

    def info(self) -> dict[str, Any]:
        infos = [shard.index.info() for shard in self.shards]
        info = self.schema.blank.info()
        if infos:
            info.update({key: sum(each[key] for each in infos) for key in _SUMMED})
            info["worst_blowup"] = max(each["worst_blowup"] for each in infos)
            info["extent"] = infos[0]["extent"][0], infos[-1]["extent"][1]
        info["shard_size"] = self.shard_size
        info["shards"] = [
            {
                "file": shard.base and shard.base.entry.file,
                "count": shard.size,
                "extent": each["extent"],
                "bytes": shard.base.entry.mark[0] if shard.base else 0,
            }
            for shard, each in zip(self.shards, infos, strict=True)
        ]
        return info

    def check(self, directory: Path) -> None:
        for shard in self.shards:
            if shard.base:
                shard.base.reader.check()
            if not shard.is_stored:
                shard.index.check()
        for place, shard in enumerate(self.shards[:-1]):
            ids = shard.index._handle.points()[2]
            keys = _columns.keys(ids, "ids")
            for later in self.shards[place + 1 :]:
                if (row := first(later.index._handle.contains(keys))) is not None:
                    raise _core.Error(
                        f"{directory}: damaged: two shards hold the id {ids.item(row)!r:.80}"
                    )
