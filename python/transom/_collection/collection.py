"""The public class, and building."""

from __future__ import annotations

import os
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, NoReturn

import numpy as np

from .. import _columns, _progress
from .._calls import Editor
from .._index import FilePath, Index, describe, encode, is_for_writing
from .._progress import Listener, Progress
from .._results import Points
from . import cutting, files, shards
from .handle import Handle
from .manifest import Manifest, Schema

# Leaves room for a shard to grow before it splits, within the limit of an index.
_LARGEST_SHARD = 1_000_000_000


class Collection(Editor):
    """A directory of indexes, each for one range of labels, that behaves as one `Index`.

    Make one with `Collection.build` or `Collection.open`. Its files are mapped, so it may be larger
    than memory. Any number of threads may use it at once.
    """

    __slots__ = ()
    _handle: Handle

    def __init__(self) -> None:
        raise TypeError("make a collection with Collection.build or Collection.open")

    @classmethod
    def _of(cls, handle: Handle, writes: bool) -> Collection:
        self = cls.__new__(cls)
        self._handle, self._writes_file = handle, writes
        self._learn_types()
        return self

    @classmethod
    def build(
        cls,
        directory: FilePath,
        vectors: Any,
        labels: Any,
        ids: Any = None,
        partitions: Any = None,
        metric: str = "l2",
        *,
        shard_size: int = 1_000_000,
        degree: int | None = None,
        build_beam: int | None = None,
        alpha: float | None = None,
        threads: int | None = None,
        seed: int | None = None,
        progress: Progress = None,
    ) -> Collection:
        """Indexes some points in `directory`, atomically replacing any collection there.

        Each shard gets at most `shard_size` points, unless they all have one label. Only one shard
        is in memory at a time, so `vectors` may be a memory-mapped array of any size. The other
        arguments are those of `Index.build`.

        The result can be changed, and takes the writer's lock at its first change.
        """
        path = absolute(directory)
        check_shard_size(shard_size)
        batch = _read_batch(vectors, labels, ids, partitions)
        options = {
            "metric": metric,
            "degree": degree,
            "build_beam": build_beam,
            "alpha": alpha,
            "threads": threads,
            "seed": seed,
        }
        with _progress.listener(progress, "Building") as listener:
            _build(path, batch, int(shard_size), options, listener)
        return cls._of(Handle(path, may_write=True, mmap=True), writes=True)

    @classmethod
    def open(
        cls, directory: FilePath, mode: Literal["r", "w"] = "r", mmap: bool = True
    ) -> Collection:
        """Opens the last commit of a collection.

        With mode="w" it can be changed, by one writer at a time. Without `mmap`, every shard is
        read into memory and verified.
        """
        writes = is_for_writing(mode)
        handle = Handle(absolute(directory), writes, mmap)
        if writes:
            handle.lock()
        return cls._of(handle, writes)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a collection cannot be pickled: pass its directory, and open that")

    def __repr__(self) -> str:
        if self._handle.is_closed():
            return "<Collection: closed>"
        info = self.info()
        count = len(info["shards"])
        return f"<Collection: {describe(info)}, {count:,} shard{'s' * (count != 1)}>"


def absolute(directory: FilePath) -> Path:
    """So that the collection outlasts a change of the working directory."""
    if not (given := encode(directory, "directory")):
        raise ValueError("directory: none was given")
    return Path(os.fsdecode(given)).absolute()


def check_shard_size(shard_size: Any) -> None:
    if isinstance(shard_size, bool) or not isinstance(shard_size, Integral):
        raise TypeError(f"shard_size must be an integer, not {shard_size!r:.80}")
    if not 1 <= int(shard_size) <= _LARGEST_SHARD:
        raise ValueError(f"shard_size must be from 1 to {_LARGEST_SHARD}, not {shard_size}")


def _read_batch(vectors: Any, labels: Any, ids: Any, partitions: Any) -> Points:
    """An array of vectors stays as it is, since converting a mapped one would read all of it."""
    in_place = type(vectors) in (np.ndarray, np.memmap) and vectors.ndim == 2 and vectors.size > 0
    points = _columns.points(np.zeros((1, 1)) if in_place else vectors, labels, ids, partitions)
    if in_place:
        points = (vectors, *points[1:])
    batch = cutting.as_arrays(points, 0)
    cutting.refuse_duplicates(batch.ids if ids is not None else ())
    return batch


def _build(
    directory: Path,
    batch: Points,
    shard_size: int,
    options: dict[str, Any],
    progress: Listener | None,
) -> None:
    # The first row finds most faults before the directory is touched.
    trial = Index.build(*cutting.first_row(batch), **options, progress=False)
    schema = Schema.of(trial, options["seed"])
    pieces = cutting.pieces(batch.labels, cutting.bounds(batch.labels, shard_size))
    shares = _progress.Shares(progress, len(batch.labels))
    with files.building(directory) as writer:
        generation = files.last_generation(directory) + 1
        entries = []
        with writer.new_files(generation) as names:
            for rows in filter(len, pieces):
                listener = shares.take(len(rows)) or False
                with cutting.renumbered(rows):
                    index = Index.build(*cutting.take(batch, rows), **options, progress=listener)
                with index:
                    entries.append(shards.store(index, directory, next(names)).entry)
        next_id = cutting.next_id(batch.ids)
        writer.publish(Manifest(schema, shard_size, next_id, generation, tuple(entries)))
