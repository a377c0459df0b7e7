"""What searches and look-ups return."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core, _tables
from ._frames import Array

_HEADINGS = ("query", "rank", "id", "distance", "label")
_ROWS_SHOWN = 10
_CELL_WIDTH = 40


class Points(NamedTuple):
    """Copies of stored points, in the order that `Index.build` and `Index.add` take them."""

    vectors: Array
    labels: Array
    ids: Array
    partitions: Array | None


class Explanation(NamedTuple):
    """What a search did. Each field has an item for each query, or is that item for a 1-D query."""

    plan: Any
    """The method that ran on the most points, such as "scan" or "graph"."""
    beam: Any
    """The widest beam that was used."""
    nodes: Any
    """Graphs and other node indexes searched."""
    scanned: Any
    """Points compared by scans."""
    distances: Any
    """Every comparison of the query with a point or its code."""


class HitArrays(NamedTuple):
    """The contents of a `Hits` that did not come straight from the extension."""

    ids: Array
    distances: NDArray[np.float32]
    labels: Array
    counts: Any
    explanation: tuple[Any, ...] | None


class Hits:
    """The points that a search found, nearest first.

    The arrays have the shape (queries, k), or (k,) for one 1-D query. The first `counts` places of
    a row hold hits, and the rest padding.
    """

    __slots__ = ("_found",)

    def __init__(self, found: _core.Found | HitArrays, /) -> None:
        self._found = found

    @property
    def ids(self) -> Array:
        """int64, padded with -1; or str objects, padded with None."""
        return self._found.ids

    @property
    def distances(self) -> NDArray[np.float32]:
        """Padded with infinity."""
        return self._found.distances

    @property
    def labels(self) -> Array:
        """int64, float64 or datetime64 in UTC, padded with 0, NaN or NaT."""
        return self._found.labels

    @property
    def counts(self) -> Any:
        """How many hits each query found: an int64 array, or one int64 for a 1-D query."""
        return self._found.counts

    @property
    def explanation(self) -> Explanation | None:
        """What the search did, if it was called with `explain=True`."""
        fields = self._found.explanation
        return None if fields is None else Explanation(*fields)

    def to_pandas(self) -> Any:
        """A DataFrame of the hits: query (from 0), rank (from 1), id, distance, label."""
        pandas = _tables.require("pandas", "to_pandas")
        return pandas.DataFrame(dict(zip(_HEADINGS, self._table(), strict=True)))

    def _table(self, limit: int | None = None) -> tuple[Array, ...]:
        """The columns of _HEADINGS for the first `limit` hits."""
        filled = np.arange(self.ids.shape[-1]) < np.reshape(self.counts, (-1, 1))
        queries, places = (axis[:limit] for axis in np.nonzero(filled))
        columns = (self.ids, self.distances, self.labels)
        return queries, places + 1, *(np.atleast_2d(column)[queries, places] for column in columns)

    def __repr__(self) -> str:
        total, queries = int(np.sum(self.counts)), np.size(self.counts)
        lines = [f"<Hits: {total:,} for {queries:,} {'query' if queries == 1 else 'queries'}>"]
        if total:
            columns = [
                [heading, *map(_cell, column)]
                for heading, column in zip(_HEADINGS, self._table(_ROWS_SHOWN), strict=True)
            ]
            widths = [max(map(len, column)) for column in columns]
            for row in zip(*columns, strict=True):
                lines.append("  ".join(itertools.starmap(str.rjust, zip(row, widths, strict=True))))
        if total > _ROWS_SHOWN:
            lines.append(f"... and {total - _ROWS_SHOWN:,} more")
        return "\n".join(lines)

    def __reduce__(self) -> tuple[Any, ...]:
        return Hits, (
            HitArrays(self.ids, self.distances, self.labels, self.counts, self.explanation),
        )


def _cell(value: object) -> str:
    if isinstance(value, np.datetime64):
        text = str(np.datetime_as_string(value, unit="auto"))
    elif isinstance(value, np.float32):
        text = f"{value:.6g}"
    else:
        text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _CELL_WIDTH else text[: _CELL_WIDTH - 3] + "..."
