"""A collection agrees with one index, through changes, commits and reopenings."""

import itertools
import os

import numpy as np
import pytest
from brute_force import CLOSED, METRICS, assert_same_hits

import transom
from transom._collection import cutting

SOAK = bool(os.environ.get("TRANSOM_SOAK"))
DIM = 3
LABELS = {
    "int64": lambda steps: steps + 1768907725507217522,  # too close for a double to tell apart
    "float64": lambda steps: np.where(steps == 0, -np.inf, (steps - 50) / 4),
    "timestamp": lambda steps: np.datetime64("2024-01-01T00") + steps * 17,
}


class Pair:
    """A collection and an index that are given the same random calls."""

    def __init__(self, directory, seed):
        self.random = np.random.default_rng(seed)
        self.directory, self.file = directory / "collection", directory / "index.transom"
        self.label_type = list(LABELS)[seed % 3]
        self.text, self.partitioned, self.mmap = seed % 2 == 1, seed % 4 < 2, seed % 5 > 0
        self.numbers = itertools.count(10**6, 10**6)
        self.latest = 100
        # At the smallest size there are more shards than one join can hold.
        self.shard_size = (2, 9, 40, 2)[seed // 2 % 4]
        points = self.batch(self.new_ids(0 if seed == 4 else 250))
        metric = METRICS[seed // 3 % 3]
        transom.Index.build(*points, metric).save(self.file)
        transom.Collection.build(self.directory, *points, metric, shard_size=self.shard_size)
        self.collection = transom.Collection.open(self.directory, "w", self.mmap)
        self.index = transom.open(self.file, "w")
        self.readers = (
            transom.Collection.open(self.directory, mmap=self.mmap),
            transom.open(self.file),
        )

    def both(self, name, *arguments, **options):
        return [getattr(one, name)(*arguments, **options) for one in (self.collection, self.index)]

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def new_ids(self, count):
        ids = next(self.numbers) + self.random.permutation(count)
        return [f"é{id}" for id in ids] if self.text else ids.tolist()

    def some_ids(self, most):
        held = self.index.search(self.vectors(1)[0], most, method="prefilter")
        return held.ids[: held.counts].tolist()

    def vectors(self, count):
        """Few distinct ones, so that most distances are tied."""
        return self.random.integers(-1, 2, (count, DIM)).astype(np.float32)

    def batch(self, ids, low=0):
        steps = self.random.integers(low, self.latest + 1, len(ids))
        steps[self.random.random(len(ids)) < 0.2] = max(low, 30)  # a heavy tie
        partitions = self.random.choice(["a", "b"], len(ids)) if self.partitioned else None
        return self.vectors(len(ids)), LABELS[self.label_type](steps), ids, partitions

    def end(self, count):
        values = LABELS[self.label_type](self.random.integers(-5, self.latest + 5, count or 1))
        if self.label_type == "timestamp" and self.random.random() < 0.4:
            values = np.datetime_as_string(values, self.pick("D", "M", "s"))
        columns = (values, [self.pick(None, value) for value in values]) if count else ()
        return self.pick(None, values[0], values[0], *columns, *columns)

    def filters(self, count=0):
        names = self.random.choice(["a", "b", "unknown"], count or 1)
        partition = self.pick(None, names[0], names if count else None)
        has_partitions = self.index.info()["partition_type"]
        return {
            "window": (self.end(count), self.end(count)),
            "closed": self.pick(*CLOSED),
            "partition": partition if has_partitions else None,
        }

    # ---- Steps -----------------------------------------------------------------------------------

    def add(self):
        vectors, labels, ids, partitions = self.batch(self.new_ids(self.pick(0, 1, 7, 90)))
        self.both("add", vectors, labels, ids if self.text else self.pick(ids, None), partitions)

    def add_later(self):
        self.latest += 10
        self.both("add", *self.batch(self.new_ids(self.pick(1, 25)), self.latest - 10))

    def upsert(self):
        self.both("upsert", *self.batch(self.some_ids(self.pick(1, 30)) + self.new_ids(2)))

    def delete(self):
        ours, theirs = self.both("delete", self.some_ids(self.pick(1, 20)) + self.new_ids(1))
        assert ours == theirs

    def delete_window(self):
        ours, theirs = self.both("delete_window", **self.filters())
        assert ours == theirs

    def commit(self):
        self.compare(*self.readers)
        self.both(self.pick("commit", "commit", "compact"))
        for reader in self.readers:
            reader.refresh()
        self.compare(*self.readers)
        listed = {shard["file"] for shard in self.collection.info()["shards"]}
        assert {path.name for path in self.directory.glob("*.transom")} == listed

    def reopen(self):
        self.both("close")
        self.collection = transom.Collection.open(self.directory, "w", self.mmap)
        self.index = transom.open(self.file, "w")

    # ---- Comparing -------------------------------------------------------------------------------

    def compare(self, collection, index):
        assert len(collection) == len(index)
        for count in (0, 5):
            queries = self.vectors(count) if count else self.vectors(1)[0]
            filters = self.filters(count)
            counts = collection.count(**filters), index.count(**filters)
            assert type(counts[0]) is type(counts[1])
            np.testing.assert_array_equal(*counts)
            lists = self.pick({}, {}, {"allow": self.some_ids(60)}, {"deny": self.some_ids(60)})
            options = {"max_distance": self.pick(None, None, 1), **filters, **lists}
            k = self.pick(1, 6, 400)
            ours, theirs = (
                one.search(queries, k, method="prefilter", explain=True, **options)
                for one in (collection, index)
            )
            assert_same_hits(ours, theirs)
            assert (ours.ids.dtype, ours.labels.dtype) == (theirs.ids.dtype, theirs.labels.dtype)
            np.testing.assert_array_equal(ours.explanation.plan, theirs.explanation.plan)

    def compare_points(self):
        ids = self.some_ids(10)
        for ours, theirs in zip(*self.both("get", ids), strict=True):
            np.testing.assert_array_equal(ours, theirs)
        assert all(id in self.collection for id in ids)
        assert self.new_ids(1)[0] not in self.collection
        ours, theirs = self.both("info")
        assert ours.keys() == theirs.keys() | {"shards", "shard_size"}
        for key in ("count", "extent", "id_type", "partition_type", "time_unit", "metric"):
            assert ours[key] == theirs[key]
        for shard in ours["shards"]:
            low, high = shard["extent"]
            assert 0 < shard["count"] <= 1.5 * self.shard_size or low == high


@pytest.mark.parametrize("seed", range(120 if SOAK else 6))
def test_random_calls_give_the_results_of_one_index(tmp_path, seed):
    pair = Pair(tmp_path, seed)
    steps = (pair.add, pair.add_later, pair.upsert, pair.delete, pair.delete_window, pair.commit)
    for _ in range(40 if SOAK else 20):
        pair.pick(*steps, pair.add, pair.reopen)()
        pair.compare(pair.collection, pair.index)
        pair.compare_points()
    pair.collection.check()


@pytest.mark.parametrize("seed", range(20))
def test_shards_are_even_and_only_a_tie_is_oversized(seed):
    random = np.random.default_rng(seed)
    distinct = seed % 2 == 0
    labels = random.pareto(1, 1000) if distinct else random.zipf(1.3, 1000)
    size = int(random.integers(1, 400))
    pieces = [labels[rows] for rows in cutting.pieces(labels, cutting.bounds(labels, size))]
    sizes = list(map(len, pieces))
    assert sum(sizes) == 1000
    assert all(0 < len(piece) <= size or np.ptp(piece) == 0 for piece in pieces)
    assert all(before.max() < after.min() for before, after in itertools.pairwise(pieces))
    if distinct:
        assert len(pieces) == -(-1000 // size)
        assert max(sizes) - min(sizes) <= 1
