"""Columns as they cross to and from the C command: see python/shell/shell.c."""

from typing import Any

import numpy as np

from .. import _times

# In the order of cli_cell_type. Times follow them.
_CELLS = tuple(map(np.dtype, ("float32", "float16", "uint8", "int8", "float64", "int64")))


def to_c(column: Any) -> Any:
    """From an array of one or two axes, or a sequence of str."""
    if not isinstance(column, np.ndarray):
        return list(column)
    timed = column.dtype.kind == "M"
    return (
        len(_CELLS) if timed else _CELLS.index(column.dtype),
        _times.UNITS.index(_times.unit_of(column)) if timed else 0,
        len(column),
        column.shape[1] if column.ndim == 2 else 1,
        np.ascontiguousarray(column).reshape(-1).view(np.uint8).data,
    )


def from_c(name: str, column: Any) -> Any:
    """None, a tuple of str, or an array in C's memory, which must not outlast the call."""
    if not isinstance(column, tuple):
        return None if column is None else tuple(column)
    cell, unit, rows, width, data = column
    dtype = _CELLS[cell] if cell < len(_CELLS) else np.dtype(f"M8[{_times.UNITS[unit]}]")
    values = np.frombuffer(data, dtype)
    return values.reshape(rows, width) if name in ("vectors", "windows") else values
