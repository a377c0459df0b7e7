"""The `transom` command that pip installs.

It is the C command, which parses the arguments, does the work and prints the results. It calls back
for the formats that only Python reads, and for collections: see python/shell/shell.c.
"""

import os
import re
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any

from .. import _core, _shell
from . import formats, wire
from .calls import Calls

# The exit codes of cli/job.h.
_FAILED, _BAD_INDEX, _LOCKED, _INTERRUPTED = 1, 3, 4, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command line and returns its exit code. Call it on the main thread."""
    words = tuple(map(os.fsencode, sys.argv[1:] if arguments is None else arguments))
    # Python's handler only sets a flag, which C would not see while it waited for input.
    replaced = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if replaced:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    host = _Host()
    try:
        return _shell.run(words, host)
    finally:
        host.close()
        if replaced:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class _Host:
    """Each hook gives a list of columns as C takes them, or else an exit code and a message."""

    def __init__(self) -> None:
        self._calls: Calls | None = None

    def read(self, format: str, raw_path: bytes, role: str, name: bytes | None) -> Any:
        path = os.fsdecode(raw_path)
        reader = formats.read_parquet if format == "parquet" else formats.read_hdf5
        try:
            return [wire.to_c(reader(path, role, None if name is None else os.fsdecode(name)))]
        except MemoryError:
            message = "out of memory"
        except (ValueError, TypeError, KeyError, OSError, ImportError, RuntimeError) as error:
            message = str(error).strip()
        return _FAILED, _printable(f"{path}: {message}")

    def call(
        self,
        verb: str,
        directory: bytes,
        flags: dict[str, Any],
        columns: dict[str, Any],
        report: Callable[[float], bool],
    ) -> Any:
        self._calls = self._calls or Calls(directory, flags)
        self._calls.report = report
        arguments = {name: wire.from_c(name, column) for name, column in columns.items()}
        try:
            return [wire.to_c(column) for column in getattr(self._calls, verb)(**arguments) or ()]
        except KeyboardInterrupt:
            return _INTERRUPTED, b"interrupted"
        except MemoryError:
            code, message = _FAILED, "out of memory"
        except _core.Error as error:
            message = str(error)
            code = _LOCKED if re.search(r": locked by [^/]*$", message) else _BAD_INDEX
        except (ValueError, TypeError, OSError) as error:
            code, message = _FAILED, str(error)
        path = os.fsdecode(directory)
        return code, _printable(message if message.startswith("/") else f"{path}: {message}")

    def close(self) -> None:
        if self._calls:
            self._calls.close()


def _printable(message: str) -> bytes:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message).encode()
