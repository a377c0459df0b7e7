"""The C extension. It checks options itself, and takes columns and windows in plain forms."""

from collections.abc import Callable
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
_Keys: TypeAlias = int | str | NDArray[np.int64] | tuple[str, ...]
# A time is the kind, unit and integer of a transom_bound.
_Bound: TypeAlias = int | float | str | tuple[int, int, int] | None
_Window: TypeAlias = tuple[_Bound | NDArray[np.int64], _Bound | NDArray[np.int64]] | None
# Vectors, labels, the labels' time unit, ids and partitions.
_Points: TypeAlias = tuple[_Array, _Array, str | None, _Keys | None, _Keys | None]
# Vectors, labels, ids and partitions.
_Copies: TypeAlias = tuple[_Array, _Array, _Array, _Array | None]
# method, beam, recall, final_multiply, max_distance, allow, deny, explain and threads.
_SearchOptions: TypeAlias = tuple[
    str,
    int | None,
    float | None,
    int | None,
    float | None,
    _Keys | None,
    _Keys | None,
    bool,
    int | None,
]
# The end and the checksum of a transom_mark.
_Mark: TypeAlias = tuple[int, int]
_Progress: TypeAlias = Callable[[float], object] | None

VERSION: str
MAX_DIM: int

class Error(Exception): ...
class UnknownIdError(ValueError, KeyError): ...

@final
class Found:
    @property
    def ids(self) -> _Array: ...
    @property
    def distances(self) -> NDArray[np.float32]: ...
    @property
    def labels(self) -> _Array: ...
    @property
    def counts(self) -> Any: ...
    @property
    def explanation(self) -> tuple[Any, Any, Any, Any, Any] | None: ...

@final
class Handle:
    def search(
        self,
        queries: _Array,
        k: int,
        window: _Window,
        closed: str,
        partition: _Keys | None,
        options: _SearchOptions,
        /,
    ) -> Found: ...
    def count(self, window: _Window, closed: str, partition: _Keys | None, /) -> Any: ...
    def get(self, ids: _Keys, /) -> _Copies: ...
    def points(self) -> _Copies: ...
    def contains(self, ids: _Keys, /) -> NDArray[np.bool_]: ...
    def info(self) -> dict[str, Any]: ...
    def check(self) -> None: ...
    def insert(
        self, points: _Points, replace: bool, threads: int | None, progress: _Progress, /
    ) -> None: ...
    def delete(self, ids: _Keys, threads: int | None, /) -> int: ...
    def delete_window(
        self, window: _Window, closed: str, partition: _Keys | None, threads: int | None, /
    ) -> int: ...
    def compact(self, threads: int | None, progress: _Progress, /) -> None: ...
    def save(self, path: bytes, /) -> None: ...
    def commit(self) -> None: ...
    def refresh(self) -> bool: ...
    def close(self) -> None: ...
    def is_closed(self) -> bool: ...

def build(
    points: _Points,
    metric: str,
    layout: str,
    nodes: str,
    degree: int | None,
    build_beam: int | None,
    alpha: float | None,
    beta: int | None,
    gamma: float | None,
    leaf_size: int | None,
    ranges: NDArray[np.uintp] | None,
    seed: int | None,
    threads: int | None,
    progress: _Progress,
) -> Handle: ...
def open(path: bytes, write: bool = ..., mmap: bool = ..., detach: bool = ...) -> Handle: ...
def open_at(
    path: bytes, mmap: bool, mark: _Mark, earlier: Handle = ..., /
) -> tuple[Handle, _Mark]: ...
def join(*handles: Handle) -> Handle: ...
def append(reader: Handle, changed: Handle, /) -> _Mark: ...
def bounds(
    values: tuple[object, ...], name: str, convert: Callable[[Any, int], _Bound], order: str, /
) -> NDArray[np.int64]:
    """Rows of transom_bound. `convert(value, row)` sees all but None, int64, float and str."""
