"""An open collection: its snapshot, the writers' turn, and commits.

A commit appends to the files of the changed shards and saves the new ones, which disturbs no commit
that the manifest names. Replacing the manifest then makes all of them count at once.
"""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import _core
from .._frames import Array
from .._progress import Listener
from .._results import HitArrays
from . import changes, files, manifest, shards
from .manifest import Entry, Manifest, Schema
from .shards import Stored
from .snapshot import Shard, Snapshot

if TYPE_CHECKING:
    from .._core import _Copies, _Keys, _Points, _Window


class Handle:
    """Has the calls of the extension's handle. One that `may_write` takes the lock when needed."""

    def __init__(self, directory: Path, may_write: bool, mmap: bool) -> None:
        self.directory = directory
        self._may_write = may_write
        self._mmap = mmap
        self._writer: files.Writer | None = None
        self._turn_lock = threading.Lock()
        self._turn_holder: tuple[int, int] | None = None
        self.manifest = Manifest.read(directory)
        self._current: Snapshot | None = None
        self._committed: Snapshot | None = None
        self._load(self.manifest)

    @property
    def snapshot(self) -> Snapshot:
        if (current := self._current) is None:
            raise ValueError("the collection is closed")
        return current

    # ---- Reading ---------------------------------------------------------------------------------

    def search(self, *arguments: Any) -> _core.Found | HitArrays:
        return self.snapshot.reader.search(*arguments)

    def count(self, window: _Window, closed: str, partition: _Keys | None) -> Any:
        return self.snapshot.reader.count(window, closed, partition)

    def get(self, ids: _Keys) -> _Copies:
        return self.snapshot.get(ids)

    def contains(self, ids: _Keys) -> Array:
        return self.snapshot.contains(ids)

    def info(self) -> dict[str, Any]:
        info = self.snapshot.info()
        return info | {"format_version": manifest.VERSION, "writable": self._may_write}

    def check(self) -> None:
        self.snapshot.check(self.directory)

    # ---- Following commits -----------------------------------------------------------------------

    def refresh(self) -> bool:
        with self._turn():
            return self._writer is None and self._catch_up()

    def _catch_up(self) -> bool:
        latest = Manifest.read(self.directory)
        if latest == self.manifest:
            return False
        self._load(latest)
        return True

    def _load(self, wanted: Manifest) -> None:
        known = {
            shard.base.entry.file: shard.base
            for shard in (self._current.shards if self._current else ())
            if shard.base and wanted.schema == self.manifest.schema
        }
        while True:
            try:
                loaded = tuple(
                    self._load_shard(entry, wanted.schema, known) for entry in wanted.shards
                )
                break
            except _core.Error:
                # A writer may have dropped the file since the manifest was read.
                latest = Manifest.read(self.directory)
                if latest == wanted:
                    raise
                known = known if latest.schema == wanted.schema else {}
                wanted = latest
        self._current = Snapshot(wanted.schema, wanted.shard_size, wanted.next_id, loaded)
        self.manifest, self._committed = wanted, self._current

    def _load_shard(self, entry: Entry, schema: Schema, known: dict[str, Stored]) -> Shard:
        earlier = known.get(entry.file)
        if earlier is None or earlier.entry != entry:
            try:
                reader = shards.load(self.directory, entry, self._mmap, earlier)
            except FileNotFoundError:
                raise _core.Error(
                    f"{self.directory}: damaged: the shard of {entry.describe(schema)} is missing"
                ) from None
            if Schema.of(reader, schema.seed) != schema:
                raise shards.mismatch(self.directory, entry)
            known[entry.file] = Stored(entry, reader)
        return Shard.stored(known[entry.file])

    # ---- Changing --------------------------------------------------------------------------------

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        me = os.getpid(), threading.get_ident()
        holder = self._turn_holder
        if holder == me:
            raise RuntimeError(
                "a progress function or signal handler cannot change or commit a collection in "
                "the middle of a change"
            )
        if holder and holder[0] != me[0]:
            raise _core.Error(
                "locked: the collection was being changed when this process was forked"
            )
        with self._turn_lock:
            try:
                self._turn_holder = me
                self.snapshot  # noqa: B018 - refuses a closed collection
                yield
            finally:
                self._turn_holder = None
                if self._current is None:
                    self._release()

    def lock(self) -> files.Writer:
        """Takes the writer's lock if need be, and with it the last commit."""
        if not self._may_write:
            raise _core.Error("the collection is read-only: open it for writing to change it")
        if self._writer is None:
            writer = files.Writer(self.directory)
            try:
                self._catch_up()
                # The last writer may have died before its manifest was durable, or before it had
                # cleared away.
                files.sync_directory(self.directory)
                writer.sweep(self.manifest)
            except BaseException:
                writer.close()
                raise
            self._writer = writer
        return self._writer

    def _advance(self, snapshot: Snapshot) -> None:
        """A collection that was closed in the middle of a change stays closed."""
        if self._current is not None:
            self._current = snapshot

    def insert(
        self, points: _Points, upsert: bool, threads: int | None, progress: Listener | None
    ) -> None:
        with self._turn():
            self.lock()
            self._advance(changes.insert(self.snapshot, points, upsert, threads, progress))

    def delete(self, ids: _Keys, threads: int | None) -> int:
        with self._turn():
            self.lock()
            new, deleted = changes.delete(self.snapshot, ids, threads)
            self._advance(new)
        return deleted

    def delete_window(
        self, window: _Window, closed: str, partition: _Keys | None, threads: int | None
    ) -> int:
        with self._turn():
            self.lock()
            new, deleted = changes.delete_window(self.snapshot, window, closed, partition, threads)
            self._advance(new)
        return deleted

    # ---- Committing ------------------------------------------------------------------------------

    def commit(self) -> None:
        with self._turn():
            snapshot = self.snapshot
            if snapshot is self._committed and self._may_write:
                return
            with self._storing() as (names, stored):
                for shard in snapshot.shards:
                    stored.append(self._store(shard, names))

    def compact(self, threads: int | None, progress: Listener | None) -> None:
        with self._turn(), self._storing() as (names, stored):
            for index in changes.compacted(self.snapshot, threads, progress):
                stored.append(shards.store(index, self.directory, next(names), self._mmap))

    def _store(self, shard: Shard, names: Iterator[str]) -> Stored:
        if shard.base and shard.is_stored:
            return shard.base
        appended = shard.base and shards.append(shard.index, self.directory, shard.base, self._mmap)
        return appended or shards.store(shard.index, self.directory, next(names), self._mmap)

    @contextlib.contextmanager
    def _storing(self) -> Iterator[tuple[Iterator[str], list[Stored]]]:
        """Gives names for new files, and commits the shards that the block puts in the list."""
        writer = self.lock()
        writer.confirm()
        snapshot, generation = self.snapshot, self.manifest.generation + 1
        stored: list[Stored] = []
        with writer.new_files(generation) as names:
            yield names, stored
        # The files now serve in place of what was in memory. That comes first because the new
        # manifest may take effect, and the old files go, even if publishing it ends in an error.
        snapshot = replace(snapshot, shards=tuple(map(Shard.stored, stored)))
        self._advance(snapshot)
        entries = tuple(each.entry for each in stored)
        self.manifest = Manifest(
            snapshot.schema, snapshot.shard_size, snapshot.next_id, generation, entries
        )
        writer.publish(self.manifest)
        self._committed = snapshot

    # ---- Closing ---------------------------------------------------------------------------------

    def close(self) -> None:
        """A read that is under way finishes on its own snapshot."""
        holder = self._turn_holder
        if holder and (holder[0] != os.getpid() or holder[1] == threading.get_ident()):
            self._current = None  # the turn would never come; it releases the lock as it ends
            return
        with self._turn_lock:
            self._release()

    def _release(self) -> None:
        self._current = self._committed = None
        if self._writer:
            self._writer.close()

    def is_closed(self) -> bool:
        return self._current is None
