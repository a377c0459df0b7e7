"""The data that the tests share, and what they do to actors."""

import os

import numpy as np
import pyarrow
import pyarrow.parquet
import ray

import transom

POINTS, DIM, SHARD_SIZE = 40_000, 16, 8_500
START = np.datetime64("2024-01-01", "ms")
DAY = np.timedelta64(1, "D")


class Archive:
    """A year of points in random order. Many share a time, and many a vector."""

    def __init__(self, folder):
        rng = np.random.default_rng(1)
        self.vectors = rng.standard_normal((POINTS, DIM), np.float32)
        self.vectors[::50] = self.vectors[0]
        self.labels = START + (rng.integers(0, 366 * 24, POINTS) * 3600_000).astype("m8[ms]")
        self.partitions = rng.choice(["red", "green", "blå"], POINTS)
        self.directory, self.parquet = folder / "collection", folder / "parquet"
        write_parquet(self.parquet, 3, v=self.vectors, t=self.labels, p=self.partitions)
        self.index = transom.Index.build(self.vectors, self.labels, None, self.partitions)
        self.queries = rng.standard_normal((300, DIM), np.float32)
        self.queries[::10] = self.vectors[0]

    def windows(self, days, seed=0):
        """One for each query. Some reach past the ends of the year."""
        firsts = np.random.default_rng(seed).integers(
            -days // 2, 366 - days // 2, len(self.queries)
        )
        return START + firsts * DAY, START + (firsts + days) * DAY


def table(**columns):
    return pyarrow.table({name: _arrow(column) for name, column in columns.items()})


def _arrow(column):
    if getattr(column, "ndim", 1) == 2:
        return pyarrow.FixedSizeListArray.from_arrays(column.reshape(-1), column.shape[1])
    return pyarrow.array(column)


def write_parquet(folder, files, **columns):
    folder.mkdir(exist_ok=True)
    whole = table(**columns)
    size = -(-len(whole) // files)
    for number in range(files):
        rows = whole.slice(number * size, size)
        pyarrow.parquet.write_table(rows, folder / f"{number}.parquet", row_group_size=5000)
    return folder


def assert_same_hits(hits, expected):
    for name in ("ids", "distances", "labels", "counts"):
        np.testing.assert_array_equal(getattr(hits, name), getattr(expected, name), strict=True)


def whereabouts(remote):
    """For each part, the process and the node of each of its replicas, once all are running."""

    def where(_):
        return os.getpid(), ray.get_runtime_context().get_node_id()

    def ask(actor):
        return ray.get(actor.__ray_call__.options(max_task_retries=-1).remote(where), timeout=60)

    return [[ask(replica.actor) for replica in group.replicas] for group in remote._groups]
