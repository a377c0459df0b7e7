"""Cutting a batch of points into shards."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._frames import Array
from .._index import Index
from .._results import Points
from . import manifest

if TYPE_CHECKING:
    from .._core import _Keys, _Points

_ROW_NUMBER = re.compile(r"^(\w+: row )(\d+)(?:( is a duplicate of row )(\d+))?")


def bounds(labels: Array, shard_size: int, total: int | None = None) -> Array:
    """The least label of each shard but the first, given all the labels or a sample of `total`.

    Shards are as even as ties allow. Only one that holds a single label exceeds `shard_size`.
    """
    ordered = np.sort(labels)
    count = len(ordered)
    room = max(shard_size * count // (total or count or 1), 1)
    cuts: list[int] = []
    begin = 0
    while (left := count - begin) > room:
        even = begin + math.ceil(left / math.ceil(left / room))
        before = int(ordered.searchsorted(ordered[even], "left"))
        after = int(ordered.searchsorted(ordered[even], "right"))
        nearer_after = after - even < even - before and after - begin <= room
        begin = after if before == begin or nearer_after else before
        if begin < count:
            cuts.append(begin)
            manifest.check_count(len(cuts) + 1)
    return ordered[cuts]


def groups(numbers: Array, count: int) -> list[Array]:
    """For each number below `count`, the rows that have it, in rising order."""
    # NumPy sorts narrow integers by radix.
    order = np.argsort(numbers.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(numbers, minlength=count))[:-1])


def pieces(labels: Array, cuts: Array) -> list[Array]:
    """The rows of each shard, given `bounds`."""
    return groups(cuts.searchsorted(labels, "right"), len(cuts) + 1)


def key_array(keys: _Keys) -> Array:
    """Plain ids or partitions as an array, from which rows can be taken."""
    column = (keys,) if isinstance(keys, int | str) else keys
    return np.asarray(column, object if isinstance(next(iter(column), 0), str) else np.int64)


def as_arrays(points: _Points, first_id: int) -> Points:
    """A batch whose columns have one length. Without ids, its rows are numbered."""
    vectors, labels, _, ids, partitions = points
    vectors = np.atleast_2d(vectors)
    count = len(vectors)
    if ids is None and count > 2**63 - first_id:
        raise ValueError(
            "ids: none are given, and numbering on from the collection's largest would pass the "
            "range of int64; give each point an id"
        )
    batch = Points(
        vectors,
        labels,
        (np.arange(count, dtype=np.uint64) + np.uint64(first_id)).view(np.int64)
        if ids is None
        else key_array(ids),
        None if partitions is None else key_array(partitions),
    )
    for name, column in batch._asdict().items():
        if column is not None and len(column) != count:
            raise ValueError(f"{name}: the length is {len(column)}, but there are {count} vectors")
    return batch


def take(points: Points, rows: Array | Sequence[int]) -> Points:
    """Rows that follow one another, as those of sorted labels do, are not copied."""
    run = len(rows) > 0 and np.all(np.diff(rows) == 1)
    chosen = slice(rows[0], rows[-1] + 1) if run else rows
    return Points._make(None if column is None else column[chosen] for column in points)


def first_row(points: Points) -> Points:
    """Or no row, of an empty batch."""
    return take(points, np.arange(min(len(points.labels), 1)))


@contextlib.contextmanager
def renumbered(rows: Array | Sequence[int]) -> Iterator[None]:
    """Makes an error about some `rows` of a batch name their places in the whole of it."""

    def renumber(match: re.Match[str]) -> str:
        first = f"{match[1]}{rows[int(match[2])]}"
        return f"{first}{match[3]}{rows[int(match[4])]}" if match[3] else first

    try:
        yield
    except (TypeError, ValueError) as error:
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (_ROW_NUMBER.sub(renumber, error.args[0]),)
        raise


def refuse_duplicates(ids: Array | Sequence[str]) -> None:
    """Refuses a repeated id in the words of an index, which could see only its own shard's."""
    rows = _repeat(ids)
    if rows is not None:
        with renumbered(rows):
            Index.build(np.zeros((2, 1)), [0, 0], [ids[row] for row in rows], progress=False)


def _repeat(ids: Array | Sequence[str]) -> tuple[int, int] | None:
    if isinstance(ids, np.ndarray) and ids.dtype != object:
        order = np.argsort(ids, kind="stable")
        ordered = ids[order]
        places = np.flatnonzero(ordered[1:] == ordered[:-1])
        return (int(order[places[0]]), int(order[places[0] + 1])) if len(places) else None
    seen: dict[str, int] = {}
    for row, id in enumerate(ids):
        if seen.setdefault(id, row) != row:
            return seen[id], row
    return None


def next_id(ids: Array) -> int:
    """The default id that follows these."""
    return 0 if ids.dtype == object else int(ids.max(initial=-1)) + 1
