"""Cutting a batch of queries by window, and merging the answers.

A part is a shard or a run of neighbouring shards, here or on another machine.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._frames import Array
from .._index import Index
from .._results import HitArrays, Hits
from .manifest import Schema

if TYPE_CHECKING:
    from .._core import _Keys, _SearchOptions, _Window

    _Filter: TypeAlias = tuple[_Window, str, _Keys | None]

Rows: TypeAlias = Array | slice
_ALL = slice(None)


class Reply(NamedTuple):
    hits: Hits | None
    points: Any
    """How many pass each query's filter, for a count or an explanation."""


@dataclass(frozen=True)
class Request:
    """One part's share of a batch, in plain forms. One without queries only counts."""

    part: int
    filter: _Filter
    queries: Array | None = None
    k: int = 0
    options: tuple[Any, ...] = ()
    explain: bool = False
    threads: int | None = None

    def answer(self, handle: _core.Handle | Routed) -> Reply:
        if self.queries is None:
            return Reply(None, handle.count(*self.filter))
        options: Any = (*self.options, self.explain, self.threads)
        hits = Hits(handle.search(self.queries, self.k, *self.filter, options))
        return Reply(hits, handle.count(*self.filter) if self.explain else None)


Run: TypeAlias = Callable[[list[Request]], Iterable[Reply]]
"""Answers at most one request for each part, in the order given."""


class Router:
    """Knows which labels each part holds."""

    def __init__(self, schema: Schema, extents: Sequence[tuple[Any, Any]]) -> None:
        self.schema = schema
        # An index of the parts' least and greatest labels compares them with any kind of bound
        # exactly as the parts will.
        ends = schema.label_array(extents).reshape(-1)
        self._end_count = len(ends)
        self._ends = Index.build(
            np.zeros((len(ends), 1), np.int8), ends, layout="single", nodes="scan", progress=False
        )._handle

    def cut(self, filter: _Filter, queries: int) -> list[tuple[int, Rows, _Filter]]:
        """Each part that a window meets, with the rows of the queries for it and their filter."""
        window, closed, partition = filter
        low, high = window or (None, None)
        firsts = (self._end_count - self._ends.count((low, None), closed, None)) // 2
        stops = (self._ends.count((None, high), closed, None) + 1) // 2
        if type(firsts) is int and type(stops) is int:
            return [(part, _ALL, filter) for part in range(firsts, stops) if queries]
        firsts, stops = np.broadcast_to(firsts, queries), np.broadcast_to(stops, queries)
        shares: list[tuple[int, Rows, _Filter]] = []
        for part in range(firsts.min(initial=self._end_count), stops.max(initial=0)):
            rows = np.flatnonzero((firsts <= part) & (part < stops))
            if len(rows) == queries:
                shares.append((part, _ALL, filter))
            elif len(rows):
                ends = _take(low, rows), _take(high, rows)
                shares.append((part, rows, (ends, closed, _take_keys(partition, rows))))
        return shares


class Routed:
    """A handle that sends its searches and counts to the parts. It raises bad arguments itself."""

    def __init__(self, router: Router, run: Run) -> None:
        self._router = router
        self._run = run
        self._blank = router.schema.blank._handle

    def search(
        self,
        queries: Array,
        k: int,
        window: _Window,
        closed: str,
        partition: _Keys | None,
        options: _SearchOptions,
    ) -> _core.Found | HitArrays:
        padding = self._blank.search(queries, k, window, closed, partition, options)
        flat = queries.ndim == 1
        shares = self._router.cut((window, closed, partition), 1 if flat else len(queries))
        if not shares:
            return padding
        replies = self._run(
            [
                Request(part, filter, queries[rows], k, options[:-2], *options[-2:])
                for part, rows, filter in shares
            ]
        )
        if len(shares) == 1 and shares[0][1] is _ALL:
            (reply,) = replies
            assert reply.hits is not None
            return reply.hits._found
        merged = _Merger(padding)
        for (_, rows, _), reply in zip(shares, replies, strict=True):
            merged.add(rows, reply)
        return merged.hits(flat)

    def count(self, window: _Window, closed: str, partition: _Keys | None) -> Any:
        zeros = self._blank.count(window, closed, partition)
        totals = np.atleast_1d(zeros)
        shares = self._router.cut((window, closed, partition), len(totals))
        if shares:
            replies = self._run([Request(part, filter) for part, _, filter in shares])
            for (_, rows, _), reply in zip(shares, replies, strict=True):
                totals[rows] += reply.points
        return int(totals[0]) if type(zeros) is int else totals


def _take(values: Any, rows: Array) -> Any:
    """Some rows of an array that has one for each query. Anything else serves all the queries."""
    return values[rows] if isinstance(values, np.ndarray) and len(values) > 1 else values


def _take_keys(keys: _Keys | None, rows: Array) -> Any:
    if isinstance(keys, tuple) and len(keys) > 1:
        return tuple(np.array(keys, object)[rows])
    return _take(keys, rows)


class _Merger:
    """The best hits so far. Parts come in label order, so a stable sort settles ties."""

    def __init__(self, padding: _core.Found) -> None:
        self._columns = _columns_of(padding)
        self._counts = np.atleast_1d(padding.counts)
        fields = padding.explanation
        self._explanation = None if fields is None else [_per_query(field) for field in fields]
        self._most_points = np.zeros_like(self._counts)

    def add(self, rows: Rows, reply: Reply) -> None:
        assert reply.hits is not None
        theirs, counts = _columns_of(reply.hits), np.atleast_1d(reply.hits.counts)
        k = theirs[0].shape[1]
        # A narrow window seldom meets two parts, so most rows have nothing to be merged with.
        again = np.flatnonzero(self._counts[rows])
        shared = again if isinstance(rows, slice) else rows[again]
        pairs = list(zip(self._columns, theirs, strict=True))
        both = [np.hstack((own[shared], new[again])) for own, new in pairs]
        # A hit may be infinitely far, as padding is. NaN sorts after both.
        places = np.arange(k)
        filled = np.hstack((places < self._counts[shared, None], places < counts[again, None]))
        best = np.argsort(np.where(filled, both[1], np.nan), kind="stable")[:, :k]
        best += np.arange(0, filled.size, 2 * k)[:, None]
        for (own, new), column in zip(pairs, both, strict=True):
            own[rows] = new
            own[shared] = column.take(best)
        self._counts[rows] = np.minimum(self._counts[rows] + counts, k)
        if self._explanation is not None and (told := reply.hits.explanation) is not None:
            plans, beams, *tallies = self._explanation
            plans[rows] = np.where(reply.points > self._most_points[rows], told.plan, plans[rows])
            self._most_points[rows] = np.maximum(self._most_points[rows], reply.points)
            beams[rows] = np.maximum(beams[rows], told.beam)
            for tally, more in zip(tallies, told[2:], strict=True):
                tally[rows] += more

    def hits(self, flat: bool) -> HitArrays:
        shape = 0 if flat else _ALL
        ids, distances, labels = (column[shape] for column in self._columns)
        fields = self._explanation and tuple(field[shape] for field in self._explanation)
        return HitArrays(ids, distances, labels, self._counts[shape], fields or None)


def _columns_of(hits: _core.Found | Hits) -> list[Array]:
    return [np.atleast_2d(column) for column in (hits.ids, hits.distances, hits.labels)]


def _per_query(field: Any) -> Array:
    return np.array([field], object) if isinstance(field, str) else np.atleast_1d(field)
