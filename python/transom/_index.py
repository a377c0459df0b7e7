"""The index."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from . import _columns, _core, _progress, _tables, _times
from ._calls import Editor
from ._frames import Array
from ._progress import Progress

FilePath: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]


class Index(Editor):
    """Finds the k nearest vectors among those whose label lies in a window.

    Make one with `Index.build`, `Index.from_table` or `transom.open`, or start an empty one with
    `Index(dim)`. Any number of threads may use it at once.
    """

    __slots__ = ()
    _handle: _core.Handle

    def __init__(
        self,
        dim: int,
        metric: str = "l2",
        label_type: str = "int64",
        *,
        dtype: DTypeLike = "float32",
        time_unit: str = "ns",
        degree: int | None = None,
        build_beam: int | None = None,
        alpha: float | None = None,
        seed: int | None = None,
    ) -> None:
        """An empty index in memory.

        `label_type` is "int64", "float64" or "timestamp". Vectors are stored as `dtype` (float32,
        float16, uint8 or int8), and times in `time_unit` ("ns", "us", "ms" or "s"). The first
        points settle whether ids are text, and whether there are partitions.
        """
        vectors, labels = _no_points(dim, dtype, label_type, time_unit)
        empty = Index.build(
            vectors,
            labels,
            metric=metric,
            degree=degree,
            build_beam=build_beam,
            alpha=alpha,
            seed=seed,
            progress=False,
        )
        self._adopt(empty._handle)

    def _adopt(self, handle: _core.Handle, writes_file: bool = False) -> Index:
        self._handle, self._writes_file = handle, writes_file
        self._learn_types()
        return self

    @classmethod
    def build(
        cls,
        vectors: Any,
        labels: Any,
        ids: Any = None,
        partitions: Any = None,
        metric: str = "l2",
        *,
        layout: str = "sliding",
        degree: int | None = None,
        build_beam: int | None = None,
        alpha: float | None = None,
        beta: int | None = None,
        gamma: float | None = None,
        leaf_size: int | None = None,
        ranges: Any = None,
        nodes: str = "vamana",
        threads: int | None = None,
        seed: int | None = None,
        progress: Progress = None,
    ) -> Index:
        """Indexes a copy of some points, in memory.

        Args:
            vectors: (points, dimensions). float32, float16, uint8 and int8 are stored as given,
                and other numbers as float32.
            labels: an integer, a float or a time for each point.
            ids: unique integers from 0, or text. By default, the row numbers.
            partitions: an integer or text for each point, such as its tenant.
            metric: "l2" (squared), "cosine" (1 - cos) or "ip" (the negated inner product).
            layout: "sliding", or the read-only "tree", "super" or "single".
            degree, build_beam, alpha: a point's links in one graph, the candidates for them, and
                how readily long links are kept.
            beta, gamma, leaf_size: the children of a tree's node, the growth of the super cover's
                lengths, and the length below which either scans.
            ranges: (begin, end) positions in label order, for "super" to use as its cover.
            nodes: "vamana", "slow_vamana" or "scan": what the read-only layouts put on each range.
            threads: by default, the CPUs that the process may use.
            seed: with one thread, the same seed gives the same bytes.
            progress: True or False for a bar or none, or a function that takes the fraction done.
                By default, long work shows a bar on a terminal and in a notebook.
        """
        points = _columns.points(vectors, labels, ids, partitions)
        with _progress.listener(progress, "Building") as listener:
            handle = _core.build(
                points,
                metric=metric,
                layout=layout,
                nodes=nodes,
                degree=degree,
                build_beam=build_beam,
                alpha=alpha,
                beta=beta,
                gamma=gamma,
                leaf_size=leaf_size,
                ranges=None if ranges is None else _columns.ranges(ranges),
                seed=seed,
                threads=threads,
                progress=listener,
            )
        return cls.__new__(cls)._adopt(handle)

    @classmethod
    def from_table(
        cls,
        table_or_path: Any,
        vector: str | Sequence[str],
        label: str,
        id: str | None = None,
        partition: str | None = None,
        **options: Any,
    ) -> Index:
        """Indexes the named columns of a data frame, an Arrow table, a dict or a Parquet file.

        `vector` names a column of lists, or several columns of numbers. The other options are
        those of `build`.
        """
        columns = _tables.read_points(table_or_path, vector, label, id, partition)
        return cls.build(*columns, **options)

    def save(self, path: FilePath) -> None:
        """Writes the index as it stands, replacing any file at `path` atomically and durably."""
        self._handle.save(encode(path))

    def __getstate__(self) -> bytes:
        """The bytes of a saved file, so that a pickle is read by every later release."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "pickled.transom")
            self.save(path)
            return path.read_bytes()

    def __setstate__(self, state: bytes) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "pickled.transom")
            path.write_bytes(state)
            self._adopt(_core.open(encode(path), detach=True))

    def __repr__(self) -> str:
        if self._handle.is_closed():
            return "<Index: closed>"
        return f"<Index: {describe(self.info())}>"


def open(path: FilePath, mode: Literal["r", "w"] = "r", mmap: bool = False) -> Index:
    """Opens the last commit of a saved index.

    With mode="w" it can be changed, by one writer at a time. With `mmap` the file is used in place:
    opening is immediate, processes share its memory, and only `check` verifies every checksum.
    """
    write = is_for_writing(mode)
    return adopt(_core.open(encode(path), write=write, mmap=mmap), writes_file=write)


def adopt(handle: _core.Handle, writes_file: bool = False) -> Index:
    return Index.__new__(Index)._adopt(handle, writes_file)


def describe(info: dict[str, Any]) -> str:
    extent = " from {} to {}".format(*info["extent"]) if info["count"] else ""
    return "{count:,} x {dim} {dtype}, {metric}, {layout}, {label_type} labels{}".format(
        extent, **info
    )


def is_for_writing(mode: str) -> bool:
    if mode not in ("r", "w"):
        raise ValueError(f"mode must be 'r' or 'w', not {mode!r:.80}")
    return mode == "w"


def encode(path: FilePath, name: str = "path") -> bytes:
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"{name} must be text or a pathlib.Path, not {path!r:.80}")
    return os.fsencode(path)


def _no_points(dim: int, dtype: DTypeLike, label_type: str, time_unit: str) -> tuple[Array, Array]:
    """Empty vectors and labels of these types."""
    if isinstance(dim, bool) or not isinstance(dim, Integral):
        raise TypeError(f"dim must be an integer, not {dim!r:.80}")
    if not 1 <= dim <= _core.MAX_DIM:
        raise ValueError(f"dim must be from 1 to {_core.MAX_DIM}, not {dim}")
    if np.dtype(dtype) not in _columns.VECTOR_DTYPES:
        raise ValueError(f"dtype must be float32, float16, uint8 or int8, not {np.dtype(dtype)}")
    if label_type not in ("int64", "float64", "timestamp"):
        raise ValueError(
            f"label_type must be one of 'int64', 'float64', 'timestamp', not {label_type!r:.80}"
        )
    if time_unit not in _times.UNITS[:4]:
        raise ValueError(f"time_unit must be one of 'ns', 'us', 'ms', 's', not {time_unit!r:.80}")
    label_dtype = f"M8[{time_unit}]" if label_type == "timestamp" else label_type
    return np.empty((0, dim), dtype), np.empty(0, label_dtype)
