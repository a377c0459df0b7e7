"""The calls that an index and a collection have in common.

Each converts its arguments to plain forms, and leaves the work to a handle.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from . import _columns, _core, _frames, _progress, _windows
from ._progress import Progress
from ._results import Hits, Points

if TYPE_CHECKING:
    from ._collection.handle import Handle as CollectionHandle
    from ._collection.routing import Routed
    from ._core import _Keys

Closed: TypeAlias = Literal["both", "left", "right", "neither"]
_Self = TypeVar("_Self")


class Reader:
    """Searching and counting."""

    __slots__ = ("__weakref__", "_handle", "_label_type")
    _handle: _core.Handle | CollectionHandle | Routed
    _label_type: str

    def search(
        self,
        queries: Any,
        k: int = 10,
        window: Any = None,
        *,
        closed: Closed = "both",
        partition: Any = None,
        beam: int | None = None,
        recall: float | None = None,
        method: str = "auto",
        final_multiply: int | None = None,
        max_distance: float | None = None,
        allow: Any = None,
        deny: Any = None,
        explain: bool = False,
        threads: int | None = None,
    ) -> Hits:
        """Finds the k nearest points to each query, among those that pass the filters.

        Args:
            queries: one vector, or rows of them.
            window: (low, high). Each end is a number or a time, None for no bound, or a column with
                a value for each query. A date, or text such as "2024-06", means the whole period.
            closed: which ends belong to the window: "both", "left", "right" or "neither".
            partition: one partition, or one for each query. By default, all.
            beam: the candidates that a search keeps. By default, chosen for `recall`.
            recall: the share of the true neighbours to aim for; 0.95 by default.
            method: "auto"; the exact "prefilter"; "scan" or "graph", which auto chooses between;
                "postfilter", "wst", "optimized_postfilter", "three_split" or "super_postfilter".
            final_multiply: the postfilters search once more, with the beam times this.
            max_distance: drop hits that are farther.
            allow, deny: the only ids to return, and ids never to return.
            explain: record what the search did in `Hits.explanation`.
            threads: across the queries. By default, the CPUs that the process may use.
        """
        return Hits(
            self._handle.search(
                _columns.vectors(queries, "queries"),
                k,
                _windows.window(window, closed, self._label_type),
                closed,
                None if partition is None else _columns.keys(partition, "partition"),
                (
                    method,
                    beam,
                    recall,
                    final_multiply,
                    max_distance,
                    None if allow is None else _columns.key_set(allow, "allow"),
                    None if deny is None else _columns.key_set(deny, "deny"),
                    bool(explain),
                    threads,
                ),
            )
        )

    def count(self, window: Any = None, closed: Closed = "both", partition: Any = None) -> Any:
        """Counts the points in a window: an int, or an array if given columns, as for `search`."""
        return self._handle.count(*self._filter(window, closed, partition))

    def __len__(self) -> int:
        return int(self._handle.count(None, "both", None))

    def _filter(self, window: Any, closed: Closed, partition: Any) -> tuple[Any, str, _Keys | None]:
        partitions = None if partition is None else _columns.keys(partition, "partition")
        return _windows.window(window, closed, self._label_type), closed, partitions


class Editor(Reader):
    """Looking up, changing and committing as well."""

    __slots__ = ("_dim", "_writes_file")
    _handle: _core.Handle | CollectionHandle
    _dim: int
    _writes_file: bool

    def __contains__(self, id: object) -> bool:
        if _frames.is_column(id):
            raise TypeError("`in` takes one id, not a column of them")
        return bool(self._handle.contains(_columns.keys(id, "id"))[0])

    def get(self, ids: Any) -> Points:
        """Copies the points with these ids, in that order. One bare id gives one bare point."""
        columns = self._handle.get(_columns.keys(ids, "ids"))
        if _frames.is_column(ids):
            return Points(*columns)
        return Points._make(None if column is None else column[0] for column in columns)

    def info(self) -> dict[str, Any]:
        """The index's types, settings and sizes, and the instruction set in use ("simd")."""
        return self._handle.info()

    def check(self) -> None:
        """Verifies every invariant and checksum, and raises `transom.Error` if one fails."""
        self._handle.check()

    # ---- Changing --------------------------------------------------------------------------------

    def add(
        self,
        vectors: Any,
        labels: Any,
        ids: Any = None,
        partitions: Any = None,
        *,
        threads: int | None = None,
        progress: Progress = None,
    ) -> None:
        """Adds points, all or none, as for `build`. An id that the index holds is refused.

        Without ids, the rows are numbered on from the largest id that the index has held.
        """
        points = _columns.points(vectors, labels, ids, partitions, self._dim)
        with _progress.listener(progress, "Adding") as listener:
            self._handle.insert(points, False, threads, listener)

    def upsert(
        self,
        vectors: Any,
        labels: Any,
        ids: Any = None,
        partitions: Any = None,
        *,
        threads: int | None = None,
        progress: Progress = None,
    ) -> None:
        """Adds points, all or none, replacing those with the same ids."""
        points = _columns.points(vectors, labels, ids, partitions, self._dim)
        with _progress.listener(progress, "Upserting") as listener:
            self._handle.insert(points, True, threads, listener)

    def delete(self, ids: Any, *, threads: int | None = None) -> int:
        """Deletes by id, ignoring unknown ones, and returns how many points went."""
        return self._handle.delete(_columns.key_set(ids, "ids"), threads)

    def delete_window(
        self,
        window: Any = None,
        closed: Closed = "both",
        partition: Any = None,
        *,
        threads: int | None = None,
    ) -> int:
        """Deletes the points that `count` would count, and returns how many."""
        return self._handle.delete_window(*self._filter(window, closed, partition), threads)

    def compact(self, *, threads: int | None = None, progress: Progress = None) -> None:
        """Merges everything into one segment. An index open for writing is also committed."""
        with _progress.listener(progress, "Compacting") as listener:
            self._handle.compact(threads, listener)

    # ---- Files -----------------------------------------------------------------------------------

    def commit(self) -> None:
        """Makes the changes to an index that was opened with mode="w" durable."""
        self._handle.commit()

    def refresh(self) -> bool:
        """Moves a reader to its file's last commit, and returns whether there was a new one."""
        if changed := self._handle.refresh():
            self._learn_types()  # the file may have been replaced
        return changed

    def _learn_types(self) -> None:
        info = self._handle.info()
        self._dim, self._label_type = info["dim"], info["label_type"]

    def close(self) -> None:
        """Releases the index once other threads' calls end. Uncommitted changes are dropped."""
        self._handle.close()

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, exception_type: object, exception: object, traceback: object) -> None:
        """Commits, unless the block raised an exception, and closes."""
        try:
            if exception_type is None and self._writes_file and not self._handle.is_closed():
                self.commit()
        finally:
            self.close()
