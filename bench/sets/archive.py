"""A generated set of the shape of the paper's Deep, kept on disk and mapped."""

import numpy as np

from bench import cache
from bench.dataset import Array, Dataset
from bench.sets.generated import CLUSTERS

POINTS = 10_000_000
DIM = 96
LATENT = 16
QUERIES = 10_000
BLOCK = 1 << 16


def load(points: int | None = None) -> Dataset:
    """Overlapping clusters near a 16-dimensional subspace, with uniform labels.

    The rows are drawn independently, so they can be given rising labels without being moved.
    """
    points = points or POINTS
    path = cache.root() / "sets" / f"generated-{DIM}-{points}.npy"
    if not path.exists():
        with cache.replacing(path) as scratch:
            vectors = np.lib.format.open_memmap(scratch, "w+", np.float32, (points, DIM))
            for first in range(0, points, BLOCK):
                vectors[first : first + BLOCK] = _rows(min(BLOCK, points - first), 1 + first)
            vectors.flush()
    labels = np.sort(np.random.default_rng(1).integers(0, 1 << 40, points))
    mapped = np.asarray(np.load(path, mmap_mode="r"))
    return Dataset(f"generated, {DIM} dimensions", mapped, labels, _rows(QUERIES, 0), "l2")


def _rows(count: int, seed: int) -> Array:
    shape = np.random.default_rng(8)
    centres = shape.standard_normal((CLUSTERS, LATENT), dtype=np.float32)
    basis = shape.standard_normal((LATENT, DIM), dtype=np.float32)
    rng = np.random.default_rng([9, seed])
    hidden = centres[rng.integers(CLUSTERS, size=count)]
    hidden += rng.standard_normal(hidden.shape, dtype=np.float32)
    rows: Array = hidden @ basis + rng.standard_normal((count, DIM), dtype=np.float32)
    return rows
