"""Named columns of a data frame, an Arrow table, a mapping or a Parquet file."""

import errno
import importlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _columns, _frames


def require(module: str, purpose: str, extra: str | None = None) -> Any:
    """Imports an optional dependency, which may come with an `extra` of this package."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        wanted = f"'transom[{extra}]'" if extra else package
        raise ImportError(f"{purpose} needs {package}: pip install {wanted}") from error


def read_columns(table: Any, names: Sequence[str]) -> list[Any]:
    """The columns with these names, as their own library holds them."""
    wanted = list(dict.fromkeys(names))
    if isinstance(table, str | bytes | os.PathLike):
        table = _read_parquet(os.fsdecode(table), wanted)
    library = _frames.library_of(table)
    if library == "pandas" and hasattr(table, "columns"):
        levels = [name for name in table.index.names if name is not None]
        check_names(wanted, [*table.columns, *levels], "the table")
        return [table[n] if n in table.columns else table.index.get_level_values(n) for n in names]
    if library == "polars" and hasattr(table, "collect_schema"):
        check_names(wanted, table.collect_schema().names(), "the table")
        table = table.lazy().select(wanted).collect()
    elif hasattr(table, "column_names"):
        check_names(wanted, table.column_names, "the table")
    elif isinstance(table, Mapping):
        check_names(wanted, list(table), "the table")
    elif hasattr(table, "__arrow_c_stream__"):
        return read_columns(require("pyarrow", "An Arrow stream").table(table), names)
    else:
        raise TypeError(
            "table must be a data frame, an Arrow table, a dict of columns or the path of a "
            f"Parquet file, not {type(table).__name__}"
        )
    return [table[name] for name in names]


def read_points(
    table: Any, vector: str | Sequence[str], label: str, id: str | None, partition: str | None
) -> tuple[Any, Any, Any, Any]:
    """Vectors, labels, ids and partitions. Errors name the table's columns."""
    parts = list(vector) if _frames.is_column(vector) else [str(vector)]
    names = [*parts, label, *(name for name in (id, partition) if name is not None)]
    columns = dict(zip(names, read_columns(table, names), strict=True))

    def convert(how: Any, name: str | None) -> Any:
        return None if name is None else how(columns[name], f"column {name!r}")

    pieces = [convert(_columns.vectors, name) for name in parts]
    if not parts or (isinstance(vector, str) and pieces[0].shape in ((0,), (0, 0))):
        raise ValueError("there are no vectors to tell the dimension; start from Index(dim)")
    if isinstance(vector, str) and pieces[0].ndim != 2:
        raise ValueError(
            f"column {vector!r} does not hold a list of numbers in each row; "
            "for vectors spread over several columns, give a list of their names"
        )
    return (
        pieces[0] if isinstance(vector, str) else np.column_stack(pieces),
        convert(_columns.labels, label),
        convert(_columns.keys, id),
        convert(_columns.keys, partition),
    )


def _read_parquet(path: str, names: list[str]) -> Any:
    """Reads only the named columns of a file, or of a folder of files."""
    parquet = require("pyarrow.parquet", "Reading Parquet")
    if not Path(path).exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
    try:
        dataset = parquet.ParquetDataset(path)
    except ValueError as error:
        raise ValueError(f"{path} cannot be read as Parquet: {error}") from None
    check_names(names, dataset.schema.names, path)
    return dataset.read(columns=names)


def check_names(wanted: list[str], present: list[Any], source: str) -> None:
    for name in wanted:
        if name not in present:
            listed = ", ".join(map(repr, present[:30])) + (", ..." if len(present) > 30 else "")
            raise ValueError(f"{source} has no column {name!r}; it has {listed or 'none'}")
