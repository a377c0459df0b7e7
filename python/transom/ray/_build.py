"""Building a collection with a task for each shard.

A finished shard waits in a work folder, named by a digest of its points and options, until all are
there. So a build that is run again finds just those shards that it would itself have made.
"""

from __future__ import annotations

import contextlib
import hashlib
import math
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import ray

from .. import _core, _progress
from .._collection import cutting, files, shards
from .._collection.collection import absolute, check_shard_size
from .._collection.manifest import Entry, Manifest, Schema
from .._frames import Array
from .._index import FilePath, Index
from .._progress import Listener, Progress
from .._results import Points
from . import _runtime, _sources, _staging, _tasks
from ._staging import Columns, Piece

_WORK_FOLDER = ".unfinished-build"
_STAGING_PREFIX = "input-"
# Bounds the memory of a task that looks for duplicates.
_IDS_PER_TASK = 2_000_000

# Ten shards' worth of points should not make eleven because a few labels in the sample tie.
_SLACK = 1.01


class _Job(NamedTuple):
    work: Path
    options: dict[str, Any]
    threads: int | None
    by_id: bool
    """Whether to order points with one label by id, for want of a fixed order in the source."""


class _Built(NamedTuple):
    entry: Entry
    schema: Schema


def build(
    directory: FilePath,
    source: Any,
    vector: str | Sequence[str],
    label: str,
    id: str | None = None,
    partition: str | None = None,
    metric: str = "l2",
    *,
    shard_size: int = 1_000_000,
    degree: int | None = None,
    build_beam: int | None = None,
    alpha: float | None = None,
    threads: int | None = None,
    seed: int | None = None,
    progress: Progress = None,
    address: str | None = None,
) -> None:
    """Indexes some columns in `directory`, atomically replacing any collection there.

    After an interruption, the same call reads the input again and keeps the finished shards.

    Args:
        directory: every node must see it at the same path.
        source: a Ray Dataset, or the path of a Parquet file or a directory of them.
        vector, label, id, partition: names of columns, as for `Index.from_table`. Without `id`,
            Parquet rows are numbered in the order of the files' names. A Dataset needs one.
        shard_size: the bounds come from a sample, so a shard may have a few percent more points.
        threads: for each shard. By default, the cluster's CPUs are shared among the shards.
        address: as for `connect`.

    The other arguments are those of `Index.build`.
    """
    path = absolute(directory)
    check_shard_size(shard_size)
    options: dict[str, Any] = {
        "metric": metric,
        "degree": degree,
        "build_beam": build_beam,
        "alpha": alpha,
        "seed": seed,
    }
    Index.build(np.ones((1, 1)), [0], **options, threads=threads, progress=False)
    columns = Columns(vector, label, id, partition, int(shard_size))
    stage_all = _sources.source(source, columns)
    with _progress.listener(progress, "Building") as listener, files.building(path) as writer:
        _runtime.connect(address)
        work = path / _WORK_FOLDER
        with _staging_folder(work) as folder:
            pieces = stage_all(folder)
            _check(pieces, has_ids=id is not None)
            job = _Job(work, options, threads, by_id=_sources.is_dataset(source))
            built = _build_shards(pieces, columns.shard_size, job, listener)
        _publish(writer, built, columns.shard_size, max(piece.next_id for piece in pieces))
        shutil.rmtree(work, ignore_errors=True)


@contextlib.contextmanager
def _staging_folder(work: Path) -> Iterator[Path]:
    """A folder of this run's own, which no task that is left over from another can write to."""
    work.mkdir(exist_ok=True)
    for abandoned in work.glob(f"{_STAGING_PREFIX}*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    folder = Path(tempfile.mkdtemp(prefix=_STAGING_PREFIX, dir=work))
    try:
        shutil.copymode(work, folder)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            work.rmdir()  # unless it holds finished shards


def _check(pieces: list[Piece], has_ids: bool) -> None:
    """What no piece could see on its own."""
    if not pieces:
        raise ValueError("source: it has no rows")
    for piece in pieces:
        if piece.types != pieces[0].types:
            raise ValueError(
                f"{piece.place} has {piece.types}, but {pieces[0].place} has {pieces[0].types}"
            )
    if has_ids and len(pieces) > 1:
        shares = math.ceil(sum(piece.size for piece in pieces) / _IDS_PER_TASK)
        paths = ray.put([piece.path for piece in pieces])
        calls = [(paths, share, shares) for share in range(shares)]
        for id, one, other in filter(None, _tasks.run(_staging.find_duplicate, calls)):
            raise ValueError(
                f"ids: {id!r:.80} is a duplicate: it is in {pieces[one].place} "
                f"and in {pieces[other].place}"
            )


def _build_shards(
    pieces: list[Piece], shard_size: int, job: _Job, listener: Listener | None
) -> list[_Built]:
    total = sum(piece.size for piece in pieces)
    sample = np.concatenate([piece.sample for piece in pieces])
    slack = _SLACK if len(sample) < total else 1
    cuts = cutting.bounds(sample, max(int(shard_size * len(sample) * slack / total), 1))
    # The least label of each shard but the first is a real one, so no shard is empty.
    ends = [None, *cuts, None]
    spans = cuts.searchsorted(np.array([piece.extent for piece in pieces]), "right")
    cpus = list(_runtime.nodes().values())
    # A task that asked for more CPUs than any node has would wait for ever.
    threads = max(min(job.threads or sum(cpus) // (len(cuts) + 1), max(cpus)), 1)
    calls = []
    for shard in range(len(cuts) + 1):
        meeting = np.flatnonzero((spans[:, 0] <= shard) & (shard <= spans[:, 1]))
        paths = [pieces[piece].path for piece in meeting]
        calls.append((paths, ends[shard], ends[shard + 1], job._replace(threads=threads)))
    shares = _progress.Shares(listener, total)

    def report(built: _Built) -> None:
        if share := shares.take(built.entry.count):
            share(1.0)

    return _tasks.run(_build_shard, calls, cpus=threads, done=report)


def _build_shard(paths: list[Path], low: Any, high: Any, job: _Job) -> _Built:
    work, options, threads, by_id = job
    points = _staging.gather(paths, low, high)
    if by_id:
        points = cutting.take(points, np.argsort(points.ids))
    name = f"shard-{_digest(points, options)}-0000.transom"
    try:
        # Reading it whole verifies its checksums.
        stored = shards.open_at(work, name, mmap=False)
    except (FileNotFoundError, _core.Error):
        with Index.build(*points, **options, threads=threads, progress=False) as index:
            stored = shards.store(index, work, name)
    with stored.reader:
        return _Built(stored.entry, Schema.of(stored.reader, options["seed"]))


def _digest(points: Points, options: dict[str, Any]) -> str:
    digest = hashlib.sha256(repr((_core.VERSION, options)).encode())
    column: Array | None
    for column in points:
        if column is None or column.dtype == object:
            digest.update(repr(None if column is None else column.tolist()).encode())
        else:
            digest.update(repr((column.dtype.str, column.shape)).encode())
            digest.update(column.view(np.uint8).data)
    return digest.hexdigest()[:32]


def _publish(writer: files.Writer, built: list[_Built], shard_size: int, next_id: int) -> None:
    """Moves the shards rather than linking them: a later commit may change a published file."""
    directory = writer.directory
    generation = files.last_generation(directory) + 1
    entries = []
    writer.confirm()
    with writer.new_files(generation) as names:
        for entry, _ in built:
            name = next(names)
            (directory / _WORK_FOLDER / entry.file).rename(directory / name)
            # A task left over from an interrupted run may have replaced the file with its twin.
            entries.append(shards.open_at(directory, name).entry)
        files.sync_directory(directory)
    writer.publish(Manifest(built[0].schema, shard_size, next_id, generation, tuple(entries)))
