"""A progress bar for terminals and notebooks."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import TextIO, TypeAlias

Listener: TypeAlias = Callable[[float], object]
Progress: TypeAlias = bool | Listener | None

QUIET_SECONDS = 1.0  # work that ends sooner shows no bar unless one was asked for
_SECONDS_BETWEEN_DRAWS = 0.1
_WIDTH = 30


class _Bar:
    def __init__(self, title: str, stream: TextIO, delay: float) -> None:
        self._title = title
        self._stream = stream
        self._start = time.monotonic()
        self._next_draw = self._start + delay
        self._done: float | None = None

    def __call__(self, done: float) -> None:
        if time.monotonic() >= self._next_draw:
            self._draw(done, "")

    def end(self, finished: bool) -> None:
        if self._done is not None or time.monotonic() >= self._next_draw:
            self._draw(1.0 if finished else self._done or 0.0, "\n")

    def _draw(self, done: float, ending: str) -> None:
        now = time.monotonic()
        self._done, self._next_draw = done, now + _SECONDS_BETWEEN_DRAWS
        minutes, seconds = divmod(int(now - self._start), 60)
        bar = "#" * int(done * _WIDTH)
        line = f"\r{self._title} [{bar:<{_WIDTH}}] {int(done * 100):3}% {minutes}:{seconds:02}"
        # Hours of work must not be lost to a terminal that has gone away.
        with contextlib.suppress(OSError, ValueError):
            print(line, end=ending, file=self._stream, flush=True)


def _watched_stream() -> TextIO | None:
    """The stream that a person is watching, if there is one."""
    # A notebook shows its standard error in red, as if something had failed.
    if type(sys.stdout).__module__.startswith("ipykernel"):
        return sys.stdout
    with contextlib.suppress(AttributeError, ValueError):
        if sys.stderr.isatty():
            return sys.stderr
    return None


@contextlib.contextmanager
def listener(progress: Progress, title: str) -> Iterator[Listener | None]:
    """The function that should hear of some work, given a user's `progress` argument."""
    if callable(progress):
        yield progress
        return
    if progress is not None and not isinstance(progress, bool):
        raise TypeError(f"progress must be True, False, None or a function, not {progress!r:.80}")
    stream = None if progress is False else _watched_stream()
    if not progress and stream is None:
        yield None
        return
    bar = _Bar(title, stream or sys.stderr, 0.0 if progress else QUIET_SECONDS)
    finished = False
    try:
        yield bar
        finished = True
    finally:
        bar.end(finished)


class Shares:
    """Hands out a listener for each step of some work, given the step's share of the `total`."""

    def __init__(self, whole: Listener | None, total: int) -> None:
        self._whole = whole
        self._total = max(total, 1)
        self._given = 0

    def take(self, share: int) -> Listener | None:
        whole, before = self._whole, self._given
        self._given += share
        return None if whole is None else lambda done: whole((before + done * share) / self._total)
