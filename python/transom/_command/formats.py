"""Columns of Parquet and HDF5 files.

`role` is vector, label, id, partition, from or to, and `name` is the flag's value, if it was given.
Text goes to C as text, so that the flags for dates and numbers mean the same in every format.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _columns, _frames, _tables

_MAX_DIM, _MAX_POINTS = 65536, 2**31 - 1


def read_parquet(path: str, role: str, name: str | None) -> Any:
    """Reads one column of a file, or of a directory of files."""
    parquet = _tables.require("pyarrow.parquet", "reading it", "parquet")
    schema = parquet.ParquetDataset(path).schema
    if role == "vector" and name and ":" in name and name not in schema.names:
        first, last = (schema.names.index(_find(schema.names, n)) for n in name.split(":", 1))
        names = schema.names[first : last + 1]
        if not names:
            raise ValueError(f"--vector-column {name!r} runs backwards")
        parts = zip(names, _tables.read_columns(path, names), strict=True)
        return np.column_stack([_columns.vectors(part, f"column {n!r}") for n, part in parts])

    def holds_rows(kind: Any) -> bool:
        return "list<" in str(kind) or "tensor" in str(kind)

    fitting = [field.name for field in schema if holds_rows(field.type) == (role == "vector")]
    chosen = _choose(schema.names, fitting, role, name)
    (column,) = _tables.read_columns(path, [chosen])
    if role in ("from", "to") and (column.null_count or _frames.holds_dates(column)):
        # As text, a date is the whole of its day, and nothing is no bound.
        return column.cast("string").fill_null("").to_pylist()
    return _convert(column, role, f"column {chosen!r}")


def read_hdf5(path: str, role: str, name: str | None) -> Any:
    """Reads one dataset, which takes the place of a column."""
    h5py = _tables.require("h5py", "reading it", "hdf5")
    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visititems(lambda n, item: names.append(n) if isinstance(item, h5py.Dataset) else None)
        fitting = [n for n in names if file[n].ndim == (2 if role == "vector" else 1)]
        chosen = _choose(names, fitting, role, name and name.lstrip("/"))
        dataset, what = file[chosen], f"dataset {chosen!r}"
        _check_size(dataset, what)
        values = (
            dataset.asstr("utf-8")[()] if h5py.check_string_dtype(dataset.dtype) else dataset[()]
        )
    if role == "vector":
        return _convert(np.atleast_2d(values), role, what)
    return _convert(values[:, 0] if values.shape[1:] == (1,) else values, role, what)


def _check_size(dataset: Any, what: str) -> None:
    shape: tuple[int, ...] = dataset.shape or ()
    if len(shape) not in (1, 2):
        raise ValueError(f"{what} has the shape {shape}, where one row for each point is needed")
    if shape[0] > _MAX_POINTS or max(shape[1:], default=1) > _MAX_DIM:
        raise ValueError(
            f"{what} has the shape {shape}; the limits are {_MAX_POINTS} rows "
            f"and {_MAX_DIM} dimensions"
        )
    if dataset.size and not (dataset.id.get_storage_size() or dataset.is_virtual):
        raise ValueError(f"{what} claims the shape {shape}, but nothing was ever written to it")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:20])) + (", ..." if len(names) > 20 else "") or "nothing"


def _find(names: Sequence[str], name: str) -> str:
    """The column with this name, in this letter case or else in any, or with this number."""
    alike = [other for other in names if other.strip().casefold() == name.strip().casefold()]
    if name in names or len(alike) == 1:
        return name if name in names else alike[0]
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return names[int(name) - 1]
    raise ValueError(f"{name!r} is not there; it has {_listed(names)}")


def _choose(names: Sequence[str], fitting: Sequence[str], role: str, name: str | None) -> str:
    """Without a name: the column named for the role, or the only one that could be meant."""
    if name is not None:
        return _find(names, name)
    usual = [n for n in fitting if n.casefold() in (role, role + "s")]
    alone = role == "vector" or (len(names) == 1 and role not in ("from", "to"))
    candidates = usual or (fitting if alone else [])
    if len(candidates) != 1:
        raise ValueError(f"it has {_listed(names)}; choose one with --{role}-column NAME")
    return candidates[0]


def _convert(column: Any, role: str, what: str) -> Any:
    if role == "vector":
        vectors = _columns.vectors(column, what)
        if vectors.ndim != 2:
            raise ValueError(
                f"{what} does not hold a list of numbers in each row; "
                "for vectors spread over several columns, give --vector-column FIRST:LAST"
            )
        return vectors
    values = _frames.array(column, what)
    if role in ("id", "partition") or (values.size and isinstance(values.flat[0], str)):
        return _columns.keys(values, what)
    return _columns.labels(values, what)
