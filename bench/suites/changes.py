"""Targets for an index that changes: adding, deleting, retention, commits and partitions.

Every figure is a ratio to a bulk build of the same points, made in the same run. The parts that
need builds of their own (all but `time`, `random` and `file`) use at most --small-points.
"""

import tempfile
import time
import timeit
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bench.dataset import Dataset, Ranks
from bench.engine import Plan, Setting, ladder
from bench.engines.transom import Transom, plan
from bench.errors import require
from bench.meter import Stopwatch
from bench.report import show
from bench.results import Figure, ratio
from bench.run import RECALLS, OutOfTimeError, Protocol, Run
from bench.suites.targets.target import Target, main_set, own_windows
from bench.workload import Batch

BATCH = 1000
COMMITTED = 100
DAYS = 10
TINY_PARTITIONS = 100_000
EQUAL = 0.9
"""Speeds this close count as equal: two timings of one index differ by nearly as much."""
AT_95 = Protocol(recalls=RECALLS[:1], rounds=3)


class Held(Transom):
    """An index in memory, in a state that `state` names. Its ids are `rows` of a larger set."""

    def __init__(
        self, data: Dataset, state: str, index: Any, rows: Ranks | None = None, **arguments: int
    ) -> None:
        super().__init__(data)
        self.name += f", {state}"
        self.state, self.index, self._arguments = state, index, arguments
        self._ranks = None
        if rows is not None:
            self._ranks = np.full(rows.max() + 2, -1)
            self._ranks[rows] = np.arange(len(rows))

    def plans(self, k: int) -> list[Plan]:
        sweep = plan(self.state, "auto", ladder(k))
        sweep.options["arguments"].update(self._arguments)
        return [sweep]

    def search(self, batch: Batch, setting: Setting) -> Ranks:
        ids = super().search(batch, setting)
        return ids if self._ranks is None else self._ranks[ids]


@dataclass
class Bulk:
    """A data set and its bulk build, which is made when it is first needed."""

    run: Run
    data: Dataset

    def build(self, rows: Ranks | slice, **columns: Any) -> Any:
        data, threads = self.data, self.run.options.build_threads
        return require("transom", ".").Index.build(
            data.vectors[rows],
            data.labels[rows],
            ids=np.arange(len(data))[rows],
            metric=data.metric,
            threads=threads,
            progress=False,
            **columns,
        )

    def add(self, index: Any, rows: Ranks) -> float:
        """Add these rows, and return the seconds that the call took."""
        vectors, labels = self.data.vectors[rows], self.data.labels[rows]
        start = time.perf_counter()
        index.add(vectors, labels, rows, threads=self.run.options.build_threads, progress=False)
        return time.perf_counter() - start

    @cached_property
    def timed(self) -> tuple[Held, Figure]:
        watch = Stopwatch()
        index = self.build(slice(None))
        usage = watch.stop()
        seconds = Figure(usage.wall, usage.busy)
        self.run.report.note(f"{self.data.title}: the bulk build took {show(seconds)} s.")
        return Held(self.data, "bulk", index), seconds

    def part(self, name: str, rows: Ranks) -> Dataset:
        data = self.data
        name = f"{data.name}, {name}"
        return replace(data, name=name, vectors=data.vectors[rows], labels=data.labels[rows])


def speed_over(run: Run, ours: Held, theirs: Held, step: int = 2) -> list[Figure | None]:
    """Report and return the ratios of speeds at recall 0.95, from the widest window down."""
    entries = [(engine, engine.plans(AT_95.k)[0]) for engine in (theirs, ours)]
    run.forget()  # both sides of a ratio must be timed in turn, not recalled
    results = run.compare(entries, own_windows(ours.data, step), AT_95)
    run.report.speeds(ours.data.title, results, RECALLS[0])
    return [
        ratio(*(results.speed(engine.state, i, RECALLS[0]) for engine in (ours, theirs)))
        for i in results.distinct("halvings")
    ]


def grow(bulk: Bulk, order: Ranks) -> tuple[Any, Figure, Figure]:
    """The index that adds in this order make, their time in all, and that of the slowest."""
    index, watch = bulk.build(slice(0)), Stopwatch()
    seconds = []
    try:
        for first in range(0, len(order), BATCH):
            bulk.run.check_time()
            seconds.append(bulk.add(index, order[first : first + BATCH]))
    except (OutOfTimeError, KeyboardInterrupt):
        bulk.run.report.note(f"Stopped after adding {len(index):,} points in {sum(seconds):.3g} s.")
        raise
    busy = watch.stop().busy
    return index, Figure(sum(seconds), busy), Figure(max(seconds), busy)


def shuffled(data: Dataset) -> Ranks:
    return np.random.default_rng(5).permutation(len(data))


def adding(bulk: Bulk, name: str, order: Ranks) -> Iterator[Target]:
    fresh, built = bulk.timed
    index, total, slowest = grow(bulk, order)
    what = f"{bulk.data.title}, added in {name}"
    bulk.run.report.note(
        f"{what}, {BATCH:,} at a time: {show(total)} s. "
        f"The slowest add took {show(slowest)} s. Segments at the end: {index.info()['segments']}."
    )
    yield Target(f"{what}: time over bulk", 4, [ratio(total, built)], at_most=True)
    speeds = speed_over(bulk.run, Held(bulk.data, f"added in {name}", index), fresh)
    yield Target(f"{what}: search speed over bulk", 0.5, speeds)


def compacting(bulk: Bulk) -> Iterator[Target]:
    index = grow(bulk, shuffled(bulk.data))[0]
    index.compact(threads=bulk.run.options.build_threads, progress=False)
    speeds = speed_over(bulk.run, Held(bulk.data, "compacted", index), bulk.timed[0], step=4)
    yield Target(f"{bulk.data.title}, added and compacted: search speed over bulk", EQUAL, speeds)


def deleting(bulk: Bulk) -> Iterator[Target]:
    """A tenth goes at a time, so that recall is seen both before and after merges."""
    index, order, recalls = bulk.build(slice(None)), shuffled(bulk.data), []
    for tenths in range(1, 6):
        gone = len(order) * tenths // 10
        index.delete(order[:gone], threads=bulk.run.options.build_threads)
        rows = np.sort(order[gone:])
        left = Held(bulk.part(f"{tenths} tenths deleted", rows), "deleted", index, rows)
        entry = (left, plan("default", "auto"))
        recalls += [Figure(bulk.run.recall(entry, each)) for each in own_windows(left.data, 3)]
    what = f"{bulk.data.title}, up to half deleted: default recall"
    yield Target(what, RECALLS[0], recalls, unit="")


def retention(bulk: Bulk, path: Path) -> Iterator[Target]:
    days = np.array_split(np.arange(len(bulk.data)), 2 * DAYS)
    bulk.build(np.concatenate(days[:DAYS])).save(path)
    fresh, sizes = path.stat().st_size, []
    with require("transom", ".").open(path, "w") as index:
        for oldest, new in zip(days[:DAYS], days[DAYS:], strict=True):
            bulk.add(index, new)
            index.delete_window((None, bulk.data.labels[oldest[-1]]))
            index.commit()
            sizes.append(Figure(path.stat().st_size / fresh))
    what = f"{DAYS} rounds of adding a day and dropping one: file size over a fresh one"
    yield Target(what, 2, sizes, at_most=True)


def committed_bytes(bulk: Bulk, index: Any, path: Path) -> Figure:
    """How much a commit of new points and as many deletions adds to a fresh file."""
    index.save(path)
    before, data = path.stat().st_size, bulk.data
    with require("transom", ".").open(path, "w", mmap=True) as writer:
        writer.add(data.vectors[:COMMITTED], data.labels[:COMMITTED])
        writer.delete(np.linspace(0, len(index) - 1, COMMITTED, dtype=np.int64))
    return Figure(path.stat().st_size - before)


def files(bulk: Bulk, path: Path) -> Iterator[Target]:
    data, transom = bulk.data, require("transom", ".")
    small = committed_bytes(bulk, bulk.build(slice(len(data) // 32)), path)
    large = committed_bytes(bulk, bulk.timed[0].index, path)
    read, mapped = (
        min(timeit.repeat(lambda m=mmap: transom.open(path, mmap=m).close(), number=1, repeat=3))  # type: ignore[misc]
        for mmap in (False, True)
    )
    bulk.run.report.note(
        f"{data.title}: a commit of {COMMITTED} new points and {COMMITTED} deletions appends "
        f"{large.value:,} bytes. Opening takes {read:.3g} s, or {mapped:.3g} s mapped."
    )
    what = "bytes in that commit, over the same on an index 32 times smaller"
    yield Target(what, 1.5, [ratio(large, small)], at_most=True)
    yield Target(f"{data.title}: speed of a mapped open over a read", 100, [Figure(read / mapped)])


def partitions(bulk: Bulk) -> Iterator[Target]:
    """One index holds partitions of every size, and each is compared with an index of its own."""
    data, order = bulk.data, shuffled(bulk.data)
    sizes = [len(data) // 2, len(data) // 16, len(data) // 256, 10]
    names = np.empty(len(data), np.int64)
    tiny = len(sizes) + np.arange(len(data) - sum(sizes)) % TINY_PARTITIONS
    names[order] = np.concatenate([np.repeat(np.arange(len(sizes)), sizes), tiny])
    index = bulk.build(slice(None), partitions=names)
    among = f"among {names.max() + 1:,}"
    for name, size in enumerate(sizes):
        rows = np.flatnonzero(names == name)
        part = bulk.part(f"a partition {among}", rows)
        ours = Held(part, "partition", index, rows, partition=name)
        speeds = speed_over(bulk.run, ours, Held(part, "alone", bulk.build(rows), rows), step=4)
        yield Target(f"a partition of {size:,} points {among}: speed over it alone", EQUAL, speeds)
    speeds = speed_over(bulk.run, Held(data, "all partitions", index), bulk.timed[0], step=4)
    yield Target(f"{data.title}, all partitions: speed over an index with none", EQUAL, speeds)


PARTS = ("time", "random", "file", "compact", "delete", "retention", "partitions")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--small-points", type=int, default=250_000, help="(default: 250000)")


def measure(run: Run, parts: Sequence[str], path: Path) -> Iterator[Target]:
    large = Bulk(run, main_set(run))
    few = run.options.small_points
    small = large if few >= len(large.data) else Bulk(run, main_set(run, few))
    generators = {
        "time": adding(large, "time order", np.arange(len(large.data))),
        "random": adding(large, "random order", shuffled(large.data)),
        "file": files(large, path),
        "compact": compacting(small),
        "delete": deleting(small),
        "retention": retention(small, path),
        "partitions": partitions(small),
    }
    for part in parts:
        run.check_time()
        yield from generators[part]


def main(run: Run) -> None:
    rows = []
    with tempfile.TemporaryDirectory(dir=run.out) as folder:
        try:
            for target in measure(run, run.options.parts, Path(folder, "changes.transom")):
                rows.append(target.row())
        finally:
            run.report.table("Targets for changes", ["what", "target", "measured", "met"], rows)
