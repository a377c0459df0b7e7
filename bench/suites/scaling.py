"""Ten million generated points as a collection: the cost of building it, and its speed.

The vectors and the shards are mapped from the cache, for which allow 16 GB at the full size.
--prepare makes the data and the ground truth, and builds nothing. A rerun keeps those, a finished
build and every timing. More --shards build sooner, and make wide windows slower.
"""

from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path

from bench import builds, truth, workload
from bench.dataset import Dataset
from bench.engine import Plan, ladder
from bench.engines.transom import Transom, plan
from bench.report import Cell, fraction, recall_cell, speed_cell
from bench.results import Figure, Results
from bench.run import RECALLS, Run
from bench.sets import archive
from bench.workload import Workload

SHARDS = 10
NARROWEST = 16
SCORED = 256
"""Fewer than elsewhere: the truth for one query takes a pass over its whole window."""
GIGABYTE = 1e9
DEFAULT, SINGLY, SWEPT = "default", "one query a call", "swept"


class Sharded(Transom):
    """A collection. Its build includes writing the files."""

    def __init__(self, data: Dataset, shards: int) -> None:
        super().__init__(data, shard_size=-(-len(data) // shards))

    def plans(self, k: int) -> list[Plan]:
        singly = plan(SINGLY, "auto", singly=True)
        return [plan(DEFAULT, "auto"), singly, plan(SWEPT, "auto", ladder(k))]

    @property
    def directory(self) -> Path:
        return builds.folder_of(self) / "collection"

    def build(self, folder: Path, threads: int) -> None:
        data = self.data
        options = {"metric": data.metric, "threads": threads, **self.options}
        self.index = self._transom.Collection.build(
            self.directory, data.vectors, data.labels, **options
        )

    def save(self, folder: Path) -> None:
        pass

    def load(self, folder: Path) -> None:
        self.index = self._transom.Collection.open(self.directory)
        # This reads every page, so that no timing pays for the first touch of one.
        self.index.check()


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--shards", type=int, default=SHARDS, help=f"(default: {SHARDS})")


def report_build(run: Run, engine: Sharded) -> None:
    built = run.build(engine)
    size = sum(path.stat().st_size for path in engine.directory.iterdir())
    rows: list[list[Cell]] = [
        ["shards", str(len(engine.index.info()["shards"]))],
        ["threads", str(built.threads)],
        ["seconds", Figure(built.wall, built.busy)],
        ["CPU seconds", Figure(built.cpu)],
        ["peak memory besides the mapped vectors, GB", Figure(built.peak_bytes / GIGABYTE)],
        ["vectors, GB", Figure(engine.data.vectors.nbytes / GIGABYTE)],
        ["collection on disk, GB", Figure(size / GIGABYTE)],
        ["bytes a point", Figure(size / len(engine.data))],
    ]
    run.report.table(f"Building a collection: {engine.data.title}", ["what", "measured"], rows)


def report_speeds(run: Run, data: Dataset, results: Results) -> None:
    header = ["fraction", f"default recall ({SCORED} queries)", "default", SINGLY]
    run.report.table(
        f"Searching a collection: {data.title}, queries a second",
        [*header, *(f"at recall {recall}" for recall in RECALLS)],
        (
            [
                fraction(i),
                recall_cell(results, DEFAULT, i),
                *(results.speed(series, i, 0) for series in (DEFAULT, SINGLY)),
                *(speed_cell(results, SWEPT, i, recall) for recall in RECALLS),
            ]
            for i in results.distinct("halvings")
        ),
    )


def with_truth(run: Run, data: Dataset) -> list[Workload]:
    halvings = workload.fractions(data, NARROWEST)
    workloads = [replace(workload.own(data, i), scored=SCORED) for i in halvings]
    for each in workloads:
        run.check_time()
        truth.nearest_distances(each)
    return workloads


def main(run: Run) -> None:
    options = run.options
    data = run.dataset(options.data[0]) if options.data else archive.load(options.points)
    workloads = with_truth(run, data)
    if options.prepare:
        return
    with run.opened(Sharded(data, max(options.shards, 1))) as engine:
        report_build(run, engine)
        results = run.compare([(engine, each) for each in engine.plans(10)], workloads)
    report_speeds(run, data, results)
