"""Reading the input of a build piece by piece, on the cluster."""

from __future__ import annotations

import errno
import functools
import os
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow

from .. import _tables
from . import _tasks
from ._staging import Columns, Piece, stage

# Row groups are read together until they come to this much, uncompressed.
_PIECE_BYTES = 128 << 20

Source = Callable[[Path], list[Piece]]
"""Stages all the input in a folder."""


def is_dataset(data: Any) -> bool:
    """Without importing Ray Data, which is slow."""
    return hasattr(data, "map_batches") and type(data).__module__.startswith("ray.")


def source(data: Any, columns: Columns) -> Source:
    """Refuses at once what it can tell is wrong without Ray."""
    if isinstance(data, str | bytes | os.PathLike):
        spans = list(_spans(Path(os.fsdecode(data)).absolute(), columns))
        return lambda folder: _tasks.run(_stage_span, [(span, columns, folder) for span in spans])
    if not is_dataset(data):
        raise TypeError(
            f"source must be a Ray Dataset or the path of Parquet files, not {type(data).__name__}"
        )
    if columns.id is None:
        raise ValueError(
            "id: a Ray Dataset has no fixed order to number its rows by; name a column"
        )
    return functools.partial(_stage_dataset, data, columns)


# ---- Parquet -------------------------------------------------------------------------------------


class _Span(NamedTuple):
    """Some row groups of a file."""

    fragment: Any
    schema: Any
    place: str
    first_id: int


def _spans(path: Path, columns: Columns) -> Iterator[_Span]:
    """Reads only the files' footers. Rows are numbered in the order of the files' names."""
    # This imports pandas, which would slow the start of every actor by a third.
    import pyarrow.dataset
    import pyarrow.fs

    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    first_id = 0
    try:
        dataset = pyarrow.dataset.dataset(
            str(path),
            format="parquet",
            filesystem=pyarrow.fs.LocalFileSystem(),
            partitioning="hive",
        )
        for file in sorted(dataset.get_fragments(), key=lambda file: file.path):
            # Its own schema, since Arrow would cast each file to the types of the first.
            schema = file.physical_schema
            for name in pyarrow.dataset.get_partition_keys(file.partition_expression):
                if name not in schema.names:
                    schema = schema.append(dataset.schema.field(name))
            _tables.check_names(columns.names, schema.names, file.path)
            first_row = 0
            for groups in _runs(file.row_groups):
                place = f"{file.path}, counting from row {first_row}" if first_row else file.path
                fragment = file.subset(row_group_ids=[group.id for group in groups])
                yield _Span(fragment, schema, place, first_id + first_row)
                first_row += sum(group.num_rows for group in groups)
            first_id += first_row
    except pyarrow.ArrowException as error:
        raise ValueError(f"{path} cannot be read as Parquet: {error}") from None


def _runs(row_groups: list[Any]) -> Iterator[list[Any]]:
    run, size = [], 0
    for group in row_groups:
        run.append(group)
        size += group.total_byte_size
        if size >= _PIECE_BYTES or group is row_groups[-1]:
            if any(each.num_rows for each in run):
                yield run
            run, size = [], 0


def _stage_span(span: _Span, columns: Columns, folder: Path) -> Piece:
    try:
        table = span.fragment.to_table(span.schema, columns=columns.names, use_threads=False)
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"{span.place} cannot be read as Parquet: {error}") from None
    return stage(table, columns, span.place, span.first_id, folder)


# ---- Ray Datasets --------------------------------------------------------------------------------


def _stage_dataset(dataset: Any, columns: Columns, folder: Path) -> list[Piece]:
    def stage_block(table: Any) -> Any:
        outcomes: list[Piece | Exception] = []
        try:
            if table.num_rows:
                outcomes.append(stage(table, columns, "a block of the Dataset", 0, folder))
        except (OSError, TypeError, ValueError) as error:
            # Raised, it would reach the caller wrapped in Ray's own errors and logs.
            outcomes.append(error)
        pickles = pyarrow.array(map(pickle.dumps, outcomes), pyarrow.large_binary())
        return pyarrow.table({"outcome": pickles})

    pieces = []
    for row in dataset.map_batches(
        stage_block, batch_size=None, batch_format="pyarrow"
    ).iter_rows():
        if isinstance(outcome := pickle.loads(row["outcome"]), Exception):
            raise outcome
        pieces.append(outcome)
    return pieces
