"""Changes. Each makes the next snapshot from copies of shards, so a failure leaves no trace."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .. import _columns, _core
from .._frames import Array, first
from .._index import Index
from .._progress import Listener, Shares
from .._results import Points
from . import cutting, manifest, shards
from .manifest import Schema
from .snapshot import Shard, Snapshot

if TYPE_CHECKING:
    from .._core import _Keys, _Points, _Window

# A shard splits at this many times `shard_size`. Shards are built full, and the slack keeps the
# first additions from splitting them all.
_GROWTH = 1.5


def insert(
    old: Snapshot, points: _Points, upsert: bool, threads: int | None, progress: Listener | None
) -> Snapshot:
    ids = points[3]
    batch = cutting.as_arrays(points, old.next_id)
    # The first row shows whether the columns suit the collection, or else settles their types.
    row = cutting.first_row(batch)
    columns = _columns.points(
        row.vectors, row.labels, None if ids is None else row.ids, row.partitions, old.schema.dim
    )
    trial = _trial(old)
    trial._handle.insert(columns, upsert, threads, None)
    if not len(batch.labels):
        return old
    new = replace(old, schema=Schema.of(trial, old.schema.seed))
    if ids is not None:
        cutting.refuse_duplicates(batch.ids)
        if upsert:
            new = delete(new, ids, threads)[0]
        else:
            _refuse_held(old, batch)
    placed = tuple(_Placing(new, batch, threads, progress).shards())
    manifest.check_count(len(placed))
    return replace(new, shards=placed, next_id=max(old.next_id, cutting.next_id(batch.ids)))


def _trial(snapshot: Snapshot) -> Index:
    """An empty index to make a call on first: it refuses bad arguments even if no shard would."""
    return shards.join([snapshot.schema.blank])


def _refuse_held(snapshot: Snapshot, batch: Points) -> None:
    """Has the shard that holds the first such id refuse it, in the words of an index."""
    if (row := first(snapshot.contains(_columns.keys(batch.ids, "ids")))) is not None:
        holder = next(shard for shard in snapshot.shards if batch.ids[row] in shard.index)
        with cutting.renumbered([row]):
            shards.join([holder.index]).add(*cutting.take(batch, [row]), progress=False)


class _Placing:
    """Puts each new point in the shard that spans its label, in a neighbour, or in a new shard."""

    def __init__(
        self, old: Snapshot, batch: Points, threads: int | None, progress: Listener | None
    ) -> None:
        self._old = old
        self._batch = batch
        self._threads = threads
        self._progress = Shares(progress, len(batch.labels))
        self._most = int(old.shard_size * _GROWTH)
        self._lows = old.schema.label_array([shard.low for shard in old.shards])
        self._highs = old.schema.label_array([shard.high for shard in old.shards])
        # A label that this changes is refused by whichever shard it reaches.
        with np.errstate(invalid="ignore"):
            self._labels = batch.labels.astype(self._lows.dtype)

    def shards(self) -> Iterator[Shard]:
        """Place 2i + 1 is shard i, and the even places are the gaps around the shards."""
        places = self._lows.searchsorted(self._labels, "right")
        places += self._highs.searchsorted(self._labels, "left")
        arrivals = np.bincount(places, minlength=2 * len(self._lows) + 1)
        moves = np.arange(len(arrivals))
        for gap in np.flatnonzero(arrivals[::2]).tolist():
            moves[2 * gap] = self._place_for_gap(gap, arrivals[2 * gap])
        places = moves[places]
        order = np.argsort(places, kind="stable")
        starts = places[order].searchsorted(np.arange(len(moves) + 1)).tolist()
        for place in range(len(moves)):
            shard = self._old.shards[place // 2] if place % 2 else None
            if starts[place] < starts[place + 1]:
                yield from self._grow(shard, order[starts[place] : starts[place + 1]])
            elif shard:
                yield shard

    def _place_for_gap(self, gap: int, arrivals: int) -> int:
        """The smaller neighbour, if it has room. Points that come in label order thus fill one
        shard after another, and never split one."""
        old = self._old.shards
        neighbours = [place for place in (gap - 1, gap) if 0 <= place < len(old)]
        if neighbours:
            smaller = min(neighbours, key=lambda place: old[place].size)
            closed = len(neighbours) == 1 and old[smaller].size >= self._old.shard_size
            if not closed and old[smaller].size + arrivals <= self._most:
                return 2 * smaller + 1
        return 2 * gap

    def _grow(self, shard: Shard | None, rows: Array) -> Iterator[Shard]:
        labels = self._labels[rows]
        if shard and (shard.size + len(rows) <= self._most or self._are_tied(shard, labels)):
            with _copy_of(shard) as index:
                self._add(index, rows)
            yield Shard.of(index, shard.base)
            return
        if shard:
            _verify(shard)
        kept = Points(*(shard.index if shard else self._old.schema.blank)._handle.points())
        cuts = cutting.bounds(np.concatenate((kept.labels, labels)), self._old.shard_size)
        pieces = cutting.pieces(kept.labels, cuts), cutting.pieces(labels, cuts)
        for old_rows, new_rows in zip(*pieces, strict=True):
            index = shards.join([self._old.schema.blank])
            if len(old_rows):
                waiting = self._progress.take(0)
                index.add(
                    *cutting.take(kept, old_rows), threads=self._threads, progress=waiting or False
                )
            if len(new_rows):
                self._add(index, rows[new_rows])
            yield Shard.of(index)

    def _are_tied(self, shard: Shard, labels: Array) -> bool:
        return shard.low == shard.high and bool(
            np.all(labels == self._old.schema.label_array(shard.low))
        )

    def _add(self, index: Index, rows: Array) -> None:
        progress = self._progress.take(len(rows)) or False
        with cutting.renumbered(rows):
            index.add(*cutting.take(self._batch, rows), threads=self._threads, progress=progress)


@contextlib.contextmanager
def _copy_of(shard: Shard) -> Iterator[Index]:
    """A copy to change. It does not know its file, so damage that it meets is given the name."""
    try:
        yield shards.join([shard.index])
    except _core.Error as error:
        if shard.base and str(error).startswith("damaged"):
            error.args = (f"{shard.base.entry.file}: {error}",)
        raise


def _verify(shard: Shard) -> None:
    """Damage to a mapped file must not pass into a new one under a new checksum."""
    with _copy_of(shard) as index:
        index.check()


def delete(old: Snapshot, ids: _Keys, threads: int | None) -> tuple[Snapshot, int]:
    _trial(old)._handle.delete(ids, threads)
    kept = []
    for shard in old.shards:
        if not shard.index._handle.contains(ids).any():
            kept.append(shard)
            continue
        with _copy_of(shard) as index:
            index._handle.delete(ids, threads)
        kept.append(Shard.of(index, shard.base))
    return _without(old, kept)


def delete_window(
    old: Snapshot, window: _Window, closed: str, partition: _Keys | None, threads: int | None
) -> tuple[Snapshot, int]:
    _trial(old)._handle.delete_window(window, closed, partition, threads)
    kept = []
    for shard in old.shards:
        going = np.sum(shard.index._handle.count(window, closed, partition))
        if going == 0:
            kept.append(shard)
        elif going < shard.size:
            with _copy_of(shard) as index:
                index._handle.delete_window(window, closed, partition, threads)
            kept.append(Shard.of(index, shard.base))
    return _without(old, kept)


def _without(old: Snapshot, kept: list[Shard]) -> tuple[Snapshot, int]:
    deleted = sum(shard.size for shard in old.shards) - sum(shard.size for shard in kept)
    new = replace(old, shards=tuple(shard for shard in kept if shard.size))
    return new if deleted else old, deleted


def compacted(old: Snapshot, threads: int | None, progress: Listener | None) -> Iterator[Index]:
    """The shards one by one, each as one segment, with small neighbours put together."""
    _trial(old)._handle.compact(threads, None)
    indexes = [shard.index for shard in old.shards]
    shares = Shares(progress, sum(shard.size for shard in old.shards))
    for run in shards.runs(indexes, old.shard_size):
        for shard in old.shards[run.start : run.stop]:
            _verify(shard)
        index = shards.join(indexes[run.start : run.stop])
        index._handle.compact(threads, shares.take(len(index)))
        yield index
