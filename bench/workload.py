"""Queries with their windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bench import cache
from bench.dataset import Array, Dataset, Ranks
from bench.errors import BenchError

SCORED = 1024
"""Recall is scored on this many queries. Timings use all, so that few are in the CPU's cache."""
RUN = 64
"""Consecutive queries with one window, in a `shared` workload."""
MIN_WINDOW = 10
MAX_SHARED_WINDOWS = SCORED // RUN


@dataclass(frozen=True, eq=False)
class Batch:
    """Queries, each with a window given both as closed label bounds and as half-open ranks."""

    queries: Array
    """In the data set's own type."""
    floats: Array
    """The same queries as float32."""
    low: Array
    high: Array
    start: Ranks
    stop: Ranks

    def __len__(self) -> int:
        return len(self.queries)

    def __getitem__(self, rows: slice) -> "Batch":
        return Batch(**{name: column[rows] for name, column in vars(self).items()})

    def runs(self) -> Iterator[tuple[slice, int, int]]:
        """(rows, start, stop) of each run with one window: a batch call that takes one filter."""
        changes = np.flatnonzero(np.diff(self.start) | np.diff(self.stop)) + 1
        edges = [0, *changes.tolist(), len(self)]
        for first, last in pairwise(edges):
            yield slice(first, last), int(self.start[first]), int(self.stop[first])


@dataclass(frozen=True, eq=False)
class Workload:
    data: Dataset
    windows: str
    """How the windows were placed: `own`, `shared` or `given`."""
    halvings: int
    """Windows hold 2^-halvings of the points; for `given` windows, roughly."""
    batch: Batch
    scored: int = SCORED

    @cached_property
    def key(self) -> str:
        """Names the scored queries and their windows in the cache."""
        scored = self.batch[: self.scored]
        return cache.digest(scored.floats, scored.start, scored.stop)


def own(data: Dataset, halvings: int) -> Workload:
    """Each query has its own window, placed uniformly: the paper's protocol."""
    size, rng = _window_size(data, halvings), np.random.default_rng([6, halvings])
    starts = rng.integers(0, len(data) - size + 1, len(data.queries))
    return Workload(data, "own", halvings, _batch(data, *_bounds(data, starts, size)))


def shared(data: Dataset, halvings: int) -> Workload:
    """Runs of queries take turns on a few windows.

    An oracle can then afford a graph for each window, and a peer whose batch call takes one
    filter can use that call. From fraction 1/16 down, the windows hold at most 1/16 of the points.
    """
    size, rng = _window_size(data, halvings), np.random.default_rng([7, halvings])
    count = min(MAX_SHARED_WINDOWS, max(1, (1 << halvings) // 16))
    choices = rng.integers(0, len(data) - size + 1, count)
    starts = choices[np.arange(len(data.queries)) // RUN % count]
    return Workload(data, "shared", halvings, _batch(data, *_bounds(data, starts, size)))


def given(data: Dataset) -> Workload:
    """The windows that come with the set."""
    if data.bounds is None:
        raise BenchError(f"{data.name} has no windows of its own")
    batch = _batch(data, *data.bounds)
    halvings = round(-np.log2(max(1, np.mean(batch.stop - batch.start)) / len(data)))
    return Workload(data, "given", halvings, batch)


def fractions(data: Dataset, narrowest: int, step: int = 1) -> list[int]:
    """The halvings up to `narrowest` whose windows hold at least MIN_WINDOW points."""
    return [i for i in range(0, narrowest + 1, step) if i == 0 or len(data) >> i >= MIN_WINDOW]


def _window_size(data: Dataset, halvings: int) -> int:
    return min(len(data), max(MIN_WINDOW, len(data) >> halvings))


def _bounds(data: Dataset, starts: Ranks, size: int) -> tuple[Array, Array]:
    return data.labels[starts], data.labels[starts + size - 1]


def _batch(data: Dataset, low: Array, high: Array) -> Batch:
    """Ranks follow from the bounds, so a window takes in all points whose labels tie."""
    start = np.searchsorted(data.labels, low, "left").astype(np.int64)
    stop = np.searchsorted(data.labels, high, "right").astype(np.int64)
    return Batch(data.queries, data.queries.astype(np.float32), low, high, start, stop)
