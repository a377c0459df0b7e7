"""The input of a build, checked and sorted in files from which each shard's task takes its range.

Files in the collection's directory outlive any node, and a shuffle through them needs no object for
each pair of a piece and a shard.
"""

from __future__ import annotations

import errno
import hashlib
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow

from .. import _tables
from .._collection import cutting
from .._frames import Array, first
from .._index import Index
from .._results import Points

# A shard's size then strays from the mean by about 1 / sqrt(4096), or 1.6%.
_SAMPLES_PER_SHARD = 4096


class Columns(NamedTuple):
    """What to take from the input, and how much of it to sample."""

    vector: str | Sequence[str]
    label: str
    id: str | None
    partition: str | None
    shard_size: int

    @property
    def names(self) -> list[str]:
        vectors = [self.vector] if isinstance(self.vector, str) else self.vector
        given = (*vectors, self.label, self.id, self.partition)
        return list(dict.fromkeys(name for name in given if name is not None))


class Piece(NamedTuple):
    """All that the driver learns of some rows."""

    path: Path
    place: str
    """Where they came from, for messages."""
    types: str
    size: int
    extent: Array
    sample: Array
    next_id: int


def stage(table: Any, columns: Columns, place: str, first_id: int, folder: Path) -> Piece:
    """Writes a table's points in label order, and their ids in the order of their hashes."""
    if not folder.is_dir():
        message = "a node cannot see the directory; all must have it at the same path"
        raise FileNotFoundError(errno.ENOENT, message, str(folder))
    try:
        points, types = _read(table, columns, first_id)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{place}: {error}") from None
    # A task that is run again must not write over what its first run reported.
    path = folder / uuid.uuid4().hex
    hashes = _hashes(points.ids)
    order = np.argsort(hashes)
    _write(path.with_suffix(".ids"), {"hashes": hashes[order], "ids": points.ids[order]})
    # Sampling by hash gives the same bounds however the input is ordered or cut into pieces.
    threshold = min(2**64 * _SAMPLES_PER_SHARD // columns.shard_size, 2**64 - 1)
    sample = points.labels[hashes <= np.uint64(threshold)]
    points = cutting.take(points, np.argsort(points.labels, kind="stable"))
    _write(path, points._asdict())
    extent = points.labels[[0, -1]]
    return Piece(path, place, types, len(hashes), extent, sample, cutting.next_id(points.ids))


def _read(table: Any, columns: Columns, first_id: int) -> tuple[Points, str]:
    vectors, labels, ids, partitions = _tables.read_points(table, *columns[:4])
    # An index without a graph refuses all that a shard would, while rows still have their numbers.
    with Index.build(
        vectors, labels, ids, partitions, layout="single", nodes="scan", threads=1, progress=False
    ) as trial:
        types = "{dim} x {dtype} vectors, {} labels, {id_type} ids and {} partitions".format(
            labels.dtype, trial.info()["partition_type"] or "no", **trial.info()
        )
    return cutting.as_arrays((vectors, labels, None, ids, partitions), first_id), types


def _hashes(ids: Array) -> Array:
    if ids.dtype == object:
        digests = (hashlib.blake2b(id.encode(), digest_size=8).digest() for id in ids)
        return np.frombuffer(b"".join(digests), np.uint64)
    # The finaliser of SplitMix64.
    mixed: Array = ids.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed


def gather(paths: Iterable[Path], low: Any, high: Any) -> Points:
    """The points with labels from `low` up to but not including `high`. None is no bound."""
    columns = _joined([_slice(path, "labels", low, high) for path in paths])
    return Points._make(columns.get(name) for name in Points._fields)


def find_duplicate(paths: Sequence[Path], share: int, shares: int) -> tuple[Any, int, int] | None:
    """An id with a hash in this share of their range that is in two pieces, and which those are."""
    low, high = (np.uint64(2**64 * i // shares) if i < shares else None for i in (share, share + 1))
    slices = [_slice(path.with_suffix(".ids"), "hashes", low, high) for path in paths]
    owners = np.repeat(np.arange(len(paths)), [len(each["ids"]) for each in slices])
    ids = _joined(slices)["ids"]
    order = np.argsort(ids, kind="stable")
    ids, owners = ids[order], owners[order]
    row = first(ids[1:] == ids[:-1])
    return None if row is None else (ids.item(row), int(owners[row]), int(owners[row + 1]))


# ---- The files -----------------------------------------------------------------------------------


def _write(path: Path, columns: dict[str, Array | None]) -> None:
    """An Arrow file of one batch. A column of text is Arrow's, and any other is rows of bytes."""
    fields, arrays = [], []
    for name, column in columns.items():
        if column is None:
            continue
        if column.dtype == object:
            array, facts = pyarrow.array(column, pyarrow.large_string()), None
        else:
            kind = pyarrow.binary(column[:1].nbytes)
            buffers = [None, pyarrow.py_buffer(column.view(np.uint8))]
            array = pyarrow.Array.from_buffers(kind, len(column), buffers)
            facts = {"dtype": column.dtype.str}
        arrays.append(array)
        fields.append(pyarrow.field(name, array.type, metadata=facts))
    batch = pyarrow.record_batch(arrays, schema=pyarrow.schema(fields))
    with pyarrow.ipc.new_file(str(path), batch.schema) as file:
        file.write(batch)


def _slice(path: Path, key: str, low: Any, high: Any) -> dict[str, Array]:
    """Copies a range of the column by which a file is sorted. It touches no other rows."""
    with pyarrow.memory_map(str(path)) as file:
        batch = pyarrow.ipc.open_file(file).get_batch(0)
        keys = _rows(batch, key, 0, len(batch))
        begin = 0 if low is None else int(keys.searchsorted(low))
        end = len(batch) if high is None else int(keys.searchsorted(high))
        return {name: _rows(batch, name, begin, end).copy() for name in batch.schema.names}


def _rows(batch: Any, name: str, begin: int, end: int) -> Array:
    column, facts = batch[name], batch.schema.field(name).metadata
    if not facts:
        return np.asarray(column[begin:end].to_numpy(zero_copy_only=False))
    dtype = np.dtype(facts[b"dtype"].decode())
    width = column.type.byte_width // dtype.itemsize
    rows = np.frombuffer(column.buffers()[1], dtype, len(column) * width)
    return (rows.reshape(-1, width) if name == "vectors" else rows)[begin:end]


def _joined(slices: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([each[name] for each in slices]) for name in slices[0]}
