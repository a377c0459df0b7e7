"""Large batches through Ray, against the same collection in one process, on the same cores.

Ray runs on this machine, so the figures hold the cost of routing, copying and merging, and not that
of a network. The collection is the one that `scaling --points 1000000` caches. Needs the ray extra.
"""

import contextlib
import os
import time
from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

import psutil

from bench import truth, workload
from bench.errors import require
from bench.meter import Stopwatch
from bench.report import Cell, fraction, show
from bench.results import Figure
from bench.run import Run
from bench.sets import archive
from bench.suites.scaling import NARROWEST, SHARDS, Sharded
from bench.workload import Batch, Workload

POINTS = 1_000_000
TARGET = 0.7
K = 10
ROUNDS = 5
LOCAL = "one process"
CORES = len(os.sched_getaffinity(0)) if psutil.LINUX else os.cpu_count() or 1


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--shards", type=int, default=SHARDS, help=f"(default: {SHARDS})")
    parser.add_argument(
        "--parts",
        type=int,
        nargs="+",
        default=[1, 2],
        help="how many actors share the shards (default: 1, as `open` has on one node, and 2)",
    )


def cpu_seconds() -> float:
    """Of this process and of Ray's."""
    total = time.process_time()
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(child.cpu_times()[:2])
    return total


def search(reader: Any, batch: Batch) -> Any:
    return reader.search(batch.queries, K, (batch.low, batch.high))


def rate(reader: Any, batch: Batch, seconds: float) -> Figure:
    answered, watch = 0, Stopwatch(cpu_seconds)
    while answered == 0 or watch.elapsed() < seconds:
        search(reader, batch)
        answered += len(batch)
    usage = watch.stop()
    return Figure(answered / usage.wall, usage.busy)


def recall(reader: Any, of: Workload) -> str:
    nearest = truth.nearest_distances(of)
    batch = of.batch[: len(nearest)]
    return f"{truth.recall(of.data, batch, nearest, search(reader, batch).ids):.3f}"


def measure(run: Run, readers: dict[str, Any], of: Workload) -> dict[str, Figure]:
    """The median of timings that are taken in turn, after a call that warms each reader."""
    for reader in readers.values():
        search(reader, of.batch)
    rounds = [
        {name: rate(reader, of.batch, run.options.seconds) for name, reader in readers.items()}
        for _ in range(ROUNDS)
    ]
    return {
        name: sorted((each[name] for each in rounds), key=lambda rate: rate.value)[ROUNDS // 2]
        for name in readers
    }


@contextlib.contextmanager
def readers_of(engine: Sharded, parts: list[int]) -> Iterator[dict[str, Any]]:
    cluster = require("transom.ray", ".[ray]")
    # Ray lowers its workers' priority, which would favour this process on a busy machine.
    os.environ.setdefault("RAY_worker_niceness", "0")
    with contextlib.ExitStack() as stack:
        readers = {LOCAL: engine.index}
        for count in parts:
            remote = cluster.open(engine.directory, parts=count, address="local")
            readers[f"{count} actor{'s' * (count != 1)}"] = stack.enter_context(remote)
        yield readers


def main(run: Run) -> None:
    options = run.options
    points = options.points or POINTS
    data = run.dataset(options.data[0], points) if options.data else archive.load(points)
    workloads = [workload.own(data, i) for i in workload.fractions(data, NARROWEST, step=2)]
    engine = Sharded(data, max(options.shards, 1))
    if options.prepare:
        run.build(engine)
        for each in workloads:
            truth.nearest_distances(each)
        return
    rows: list[list[Cell]] = []
    with run.opened(engine), readers_of(engine, options.parts) as readers:
        remote = list(readers)[1:]
        least = dict.fromkeys(remote, float("inf"))
        for each in workloads:
            run.check_time()
            rates = measure(run, readers, each)
            row: list[Cell] = [fraction(each.halvings), rates[LOCAL]]
            for name in remote:
                ratio = rates[name].value / rates[LOCAL].value
                least[name] = min(least[name], ratio)
                busy = rates[name].busy or rates[LOCAL].busy
                row += [rates[name], f"{ratio:.2f}x" + "*" * busy]
            rows.append([*row, ", ".join(recall(reader, each) for reader in readers.values())])
    run.report.table(
        f"Through Ray: {data.title}, queries a second in batches of {len(data.queries):,} "
        f"on {CORES} cores",
        ["fraction", LOCAL, *(cell for name in remote for cell in (name, "ratio")), "recalls"],
        rows,
    )
    run.report.table(
        "Through Ray: the lowest ratio",
        ["shards searched by", "target", "measured", "met"],
        (
            [name, f"{TARGET}x", f"{show(Figure(ratio))}x", "yes" if ratio >= TARGET else "no"]
            for name, ratio in least.items()
        ),
    )
