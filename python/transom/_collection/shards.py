"""Shards as files, and joining them."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._index import Index, adopt
from . import manifest
from .manifest import Entry

# The limits of transom_join.
_MOST_SEGMENTS = 64
_MOST_POINTS = 2**31 - 1

_LAST_COMMIT = (0, 0)


class Stored(NamedTuple):
    """A commit of a shard's file, and a reader of it."""

    entry: Entry
    reader: Index


def measure(index: Index) -> tuple[int, Any, Any]:
    """The count, and the least and greatest labels as an entry holds them."""
    info = index.info()
    low, high = info["extent"]
    if isinstance(low, np.datetime64):
        low, high = int(low.view(np.int64)), int(high.view(np.int64))
    return info["count"], low, high


def open_at(
    directory: str | Path,
    name: str,
    mark: tuple[int, int] = _LAST_COMMIT,
    mmap: bool = True,
    earlier: Stored | None = None,
) -> Stored:
    manifest.check_name(name)
    shared = () if earlier is None else (earlier.reader._handle,)
    handle, mark = _core.open_at(os.fsencode(Path(directory, name)), mmap, mark, *shared)
    reader = adopt(handle)
    return Stored(Entry(name, mark, *measure(reader)), reader)


def load(
    directory: str | Path, entry: Entry, mmap: bool = True, earlier: Stored | None = None
) -> Index:
    """Opens the commit that the manifest names, which may not be the file's last."""
    stored = open_at(directory, entry.file, entry.mark, mmap, earlier)
    if stored.entry != entry:
        raise mismatch(directory, entry)
    return stored.reader


def mismatch(directory: str | Path, entry: Entry) -> Exception:
    return _core.Error(f"{Path(directory, entry.file)}: damaged: it is not as the manifest says")


def store(index: Index, directory: str | Path, name: str, mmap: bool = True) -> Stored:
    """Saves a shard in a new file, and opens that."""
    manifest.check_name(name)
    index.save(Path(directory, name))
    return open_at(directory, name, mmap=mmap)


def append(index: Index, directory: Path, base: Stored, mmap: bool) -> Stored | None:
    """Commits a changed copy of `base` to its file, unless a new file would be much smaller."""
    mark = _core.append(base.reader._handle, index._handle)
    return open_at(directory, base.entry.file, mark, mmap, base) if mark[0] else None


def join(indexes: Sequence[Index]) -> Index:
    """One index that shares the memory of these. Changing it leaves them as they are."""
    return adopt(_core.join(*(index._handle for index in indexes)))


def runs(indexes: Sequence[Index], most_points: int = _MOST_POINTS) -> list[range]:
    """Cuts a list of shards into runs that can each be joined."""
    found: list[range] = []
    segments = points = 0
    for place, index in enumerate(indexes):
        info = index.info()
        segments, points = segments + info["segments"], points + info["count"]
        if found and segments <= _MOST_SEGMENTS and points <= most_points:
            found[-1] = range(found[-1].start, place + 1)
        else:
            found.append(range(place, place + 1))
            segments, points = info["segments"], info["count"]
    return found
