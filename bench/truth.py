"""Ground truth by NumPy alone, and recall that counts ties by distance."""

import numpy as np

from bench import cache
from bench.dataset import Array, Dataset, Ranks
from bench.errors import BenchError
from bench.workload import Batch, Workload

MAX_K = 100
# float32 products choose this many candidates, and float64 orders them.
CANDIDATES = MAX_K + 28
BLOCK = 8192
# Distances that differ by less than this share are ties: float32 cannot order them.
TIE = 1e-6


def nearest_distances(workload: Workload) -> Array:
    """Each scored query's MAX_K smallest distances in its window, ascending, padded with inf."""
    path = cache.root() / "truth" / workload.data.key / f"{workload.key}.npy"
    if not path.exists():
        batch = workload.batch[: workload.scored]
        found = distances(workload.data, batch, _candidates(workload.data, batch))
        with cache.replacing(path) as scratch:
            np.save(scratch, np.sort(found, axis=1)[:, :MAX_K])
    truth: Array = np.load(path)
    return truth


def recall(data: Dataset, batch: Batch, truth: Array, ranks: Ranks) -> float:
    """The share of the true min(k, window) neighbours found, k being the width of `ranks`.

    A hit counts once, if it is no farther than the last true neighbour. -1 is padding.
    """
    outside = (ranks != -1) & ((ranks < batch.start[:, None]) | (ranks >= batch.stop[:, None]))
    if outside.any():
        query, column = np.argwhere(outside)[0]
        raise BenchError(
            f"query {query} got rank {ranks[query, column]}, outside its window "
            f"[{batch.start[query]}, {batch.stop[query]})"
        )
    wanted = np.minimum(ranks.shape[1], batch.stop - batch.start)
    last = truth[np.arange(len(batch)), np.maximum(wanted, 1) - 1]
    limit = last + TIE * (1 if data.metric == "cosine" else np.abs(last))
    ranks = np.sort(ranks, axis=1)
    fresh = (np.diff(ranks, axis=1, prepend=-1) != 0) & (ranks != -1)
    found = fresh & (distances(data, batch, ranks) <= limit[:, None])
    return float(found.sum() / wanted.sum()) if wanted.any() else 1.0


def distances(data: Dataset, batch: Batch, ranks: Ranks) -> Array:
    """float64 distances from each query to the points in its row of `ranks`; inf for -1."""
    result = np.empty(ranks.shape)
    queries = batch.queries.astype(np.float64)
    for column in range(ranks.shape[1]):
        points = data.vectors[ranks[:, column]].astype(np.float64)
        if data.metric == "l2":
            points -= queries
            result[:, column] = np.einsum("ij,ij->i", points, points)
        else:
            result[:, column] = (data.metric == "cosine") - np.einsum("ij,ij->i", points, queries)
    return np.where(ranks == -1, np.inf, result)


def _candidates(data: Dataset, batch: Batch) -> Ranks:
    """Pass over the points once, in blocks, with the queries whose windows touch each block."""
    # Centring keeps a large common offset from cancelling away float32's precision.
    centre = batch.floats.mean(axis=0) if data.metric == "l2" else np.float32(0)
    queries = -2 * (batch.floats - centre)
    best = np.full((len(batch), CANDIDATES), np.inf, np.float32)
    best_ranks = np.full(best.shape, -1, np.int64)
    for first in range(0, len(data), BLOCK):
        rows = np.flatnonzero((batch.start < first + BLOCK) & (batch.stop > first))
        if len(rows) == 0:
            continue
        points = data.vectors[first : first + BLOCK].astype(np.float32) - centre
        scores = queries[rows] @ points.T
        if data.metric == "l2":
            scores += np.einsum("ij,ij->i", points, points)
        for row, line in zip(rows, scores, strict=True):
            start = max(first, batch.start[row])
            inside = line[start - first : batch.stop[row] - first]
            better = np.flatnonzero(inside < best[row].max())
            merged = np.concatenate([best[row], inside[better]])
            keep = np.argpartition(merged, CANDIDATES - 1)[:CANDIDATES]
            best[row] = merged[keep]
            best_ranks[row] = np.concatenate([best_ranks[row], start + better])[keep]
    return best_ranks
