"""Writing to a collection's directory: the lock, the manifest, and clearing away."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import itertools
import os
import re
import stat
import weakref
from collections.abc import Iterator
from pathlib import Path

from .. import _core
from . import manifest
from .manifest import Manifest

LOCK_NAME = "writer.lock"
_DRAFT_NAME = f".{manifest.NAME}.tmp"
# Shards, and the drafts that a killed save leaves where every file has a name.
_SWEPT_NAME = re.compile(rf"{manifest.SHARD_NAME.pattern}|\.transom-[0-9a-f]{{16}}\.tmp")


class Writer:
    """The one process that may write to a directory, until it closes or ends."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._process = os.getpid()
        # A file rather than the directory, which NFS could not lock.
        self._lock = os.open(directory / LOCK_NAME, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        self.close = weakref.finalize(self, _unlock, self._lock, self._process)
        self.close.atexit = False
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise _core.Error(
                f"{directory}: locked by another writer; close that one first"
            ) from None

    def __enter__(self) -> Writer:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def confirm(self) -> None:
        """Refuses to go on if another writer may have the directory."""
        if os.getpid() != self._process:
            raise _core.Error(
                f"{self.directory}: locked by the process that opened it; "
                "a forked child cannot commit"
            )
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(self._lock), (self.directory / LOCK_NAME).stat()):
                return
        message = "the collection has been moved, replaced or removed since it was opened"
        raise OSError(errno.ESTALE, message, str(self.directory))

    @contextlib.contextmanager
    def new_files(self, generation: int) -> Iterator[Iterator[str]]:
        """Gives names that no manifest has listed, and removes those files if the block fails."""
        taken: list[Path] = []

        def names() -> Iterator[str]:
            for number in itertools.count():
                path = self.directory / f"shard-{generation:06}-{number:04}.transom"
                if not os.path.lexists(path):
                    taken.append(path)
                    yield path.name

        try:
            yield names()
        except BaseException:
            for path in taken:
                with contextlib.suppress(OSError):
                    path.unlink()
            raise

    def publish(self, new: Manifest) -> None:
        """Commits `new`, whose shards must be durable already."""
        self.confirm()
        draft, path = self.directory / _DRAFT_NAME, self.directory / manifest.NAME
        draft.unlink(missing_ok=True)
        with draft.open("xb") as file:
            with contextlib.suppress(FileNotFoundError):
                os.fchmod(file.fileno(), stat.S_IMODE(path.stat().st_mode))
            file.write(new.encode())
            file.flush()
            _sync(file.fileno())
        draft.replace(path)
        sync_directory(self.directory)
        # The commit stands even if this fails, and the next one tries again.
        with contextlib.suppress(OSError):
            self.sweep(new)

    def sweep(self, current: Manifest) -> None:
        """Removes drafts, and the shards that the durable manifest does not list."""
        listed = {entry.file for entry in current.shards}
        (self.directory / _DRAFT_NAME).unlink(missing_ok=True)
        for path in self.directory.iterdir():
            if path.name not in listed and _SWEPT_NAME.fullmatch(path.name):
                path.unlink()


def _unlock(descriptor: int, process: int) -> None:
    # Forked children share the lock: they would keep it after the close, and must not end it.
    if os.getpid() == process:
        fcntl.flock(descriptor, fcntl.LOCK_UN)
    os.close(descriptor)


def _sync(descriptor: int) -> None:
    # On macOS, fsync leaves the data in the drive's cache.
    if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, full_sync)
            return
    os.fsync(descriptor)


def sync_directory(directory: Path) -> None:
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    try:
        _sync(descriptor)
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def building(directory: Path) -> Iterator[Writer]:
    """Locks a directory for a build. One that had to be made is removed if nothing comes of it."""
    is_new = not directory.exists()
    if not is_new and not directory.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "a collection needs a directory", str(directory))
    _make_directory(directory)
    last_generation(directory)  # before a lock file is left in another program's directory
    with Writer(directory) as writer:
        try:
            yield writer
        finally:
            if is_new and [path.name for path in directory.iterdir()] == [LOCK_NAME]:
                (directory / LOCK_NAME).unlink()
                directory.rmdir()


def _make_directory(directory: Path) -> None:
    """Makes a directory and its parents, durably."""
    if not directory.is_dir():
        if not directory.parent.exists():
            _make_directory(directory.parent)
        directory.mkdir(exist_ok=True)
        sync_directory(directory.parent)


def last_generation(directory: Path) -> int:
    """Of the collection that a build would replace, or 0. Refuses to replace anything else."""
    path = directory / manifest.NAME
    if not os.path.lexists(path):
        return 0
    try:
        return Manifest.read(directory).generation
    except _core.Error as error:
        if str(error).startswith(f"{path}: damaged"):
            return 0
        raise
