"""Getting an answer from every part, whichever actors die or fall silent."""

from __future__ import annotations

import itertools
import pickle
import threading
import time
from collections.abc import Sequence
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from .. import _core
from .._collection.routing import Reply, Request
from . import _runtime
from ._actor import Part, UnreadableError
from ._parcels import pack, unpack

_RETRY_SECONDS = 0.1
# After this long without an answer, a replica is taken to be silent and the next is asked as well.
# Ray itself takes from 15 seconds to a minute to give up on a silent node.
_PATIENCE_SECONDS = 5.0
_POLL_SECONDS = 0.25


class UnreachableError(_core.Error):
    """No replica of some shards answered. The message names their range of labels."""


class Replica:
    """An actor, and whether to keep calls from it."""

    def __init__(self, actor: Any) -> None:
        self.actor = actor
        self.suspect = False
        self._probe: Any = None

    def probe(self, part: bytes) -> Any:
        """Has it open the part's files and count their points, without waiting."""
        return self.actor.answer.remote(part, pack(count_all(0)))

    def is_sound(self, part: bytes) -> bool:
        """Without waiting. A suspect is trusted again once it has answered a new probe."""
        if self.suspect:
            if (probe := self._probe) is None:
                self._probe = self.probe(part)
            elif ray.wait([probe], timeout=0)[0]:
                self._probe = None
                try:
                    ray.get(probe, timeout=_POLL_SECONDS)
                except RayError:
                    return False
                self.suspect = False
        return not self.suspect


def count_all(part: int) -> Request:
    return Request(part, (None, "both", None))


class Group:
    """The replicas of one part."""

    def __init__(self, part: Part, replicas: Sequence[Replica]) -> None:
        self.part = part
        self.key = pickle.dumps(part)
        self.replicas = list(replicas)
        self._turns = itertools.count()

    def in_turn(self) -> list[Replica]:
        """The order in which one call should try them."""
        if len(self.replicas) == 1:
            return self.replicas[:]
        first = next(self._turns) % len(self.replicas)
        rotated = self.replicas[first:] + self.replicas[:first]
        return sorted(rotated, key=lambda replica: not replica.is_sound(self.key))


class _Errand:
    """One request on its way to the replicas of a part. Asking twice is harmless."""

    def __init__(self, group: Group, request: Request, patience: float) -> None:
        self.group = group
        self.reply: Reply | None = None
        self.calls: dict[Any, Replica] = {}
        self.due = 0.0
        """When to ask the next replica."""
        self.trouble = ""
        self._request = pack(request)
        self._unasked = group.in_turn()
        self._patience = patience
        self._failures = 0

    def ask_if_due(self, now: float) -> None:
        if self._unasked and now >= self.due:
            for slow in self.calls.values():
                slow.suspect = True
            replica = self._unasked.pop(0)
            self.calls[replica.actor.answer.remote(self.group.key, self._request)] = replica
            self.due = now + self._patience

    def collect(self, call: Any) -> None:
        replica = self.calls.pop(call)
        try:
            self.reply = unpack(ray.get(call, timeout=self._patience), borrow=False)
            return
        except RayTaskError as error:
            if not isinstance(error.cause, UnreadableError):
                raise error.cause from None
            self.trouble = (
                f"{error.cause}. Every node must see the directory at this path, "
                "and a commit that removes a file calls for refresh()"
            )
            if not self._unasked and not self.calls:
                raise self.failure("cannot be opened") from None
        except RayError as error:
            # The actor died or is restarting, or a large reply was lost with its node.
            self.trouble = str(error).strip().partition("\n")[0]
            self._unasked.append(replica)
        replica.suspect = True
        self._failures += 1
        all_tried = self._failures >= len(self.group.replicas)
        self.due = time.monotonic() + _RETRY_SECONDS * all_tried

    def failure(self, what: str) -> UnreachableError:
        part = self.group.part
        cause = self.trouble and f": {self.trouble}"
        return UnreachableError(f"{part.directory}: {part.describe()} {what}{cause}")


def run(
    groups: Sequence[Group], timeout: float, closed: threading.Event, requests: list[Request]
) -> list[Reply]:
    """All the replies within `timeout` seconds, or an error."""
    _runtime.require_connection()
    now = time.monotonic()
    deadline = now + timeout
    errands = []
    for request in requests:
        group = groups[request.part]
        patience = min(_PATIENCE_SECONDS, timeout / len(group.replicas))
        errands.append(_Errand(group, request, patience))
        # At once, so that one part works while the next one's request is packed.
        errands[-1].ask_if_due(now)
    while waiting := [errand for errand in errands if errand.reply is None]:
        now = time.monotonic()
        if closed.is_set():
            raise ValueError("the collection is closed")
        if now >= deadline:
            others = f", nor did {len(waiting) - 1} more" if len(waiting) > 1 else ""
            raise waiting[0].failure(f"gave no answer within the timeout of {timeout:g} s{others}")
        for errand in waiting:
            errand.ask_if_due(now)
        dues = [errand.due for errand in waiting if errand.due > now]
        _collect_one(waiting, min(deadline, now + _POLL_SECONDS, *dues) - now)
    return [errand.reply for errand in errands if errand.reply is not None]


def _collect_one(errands: list[_Errand], seconds: float) -> None:
    owners = {call: errand for errand in errands for call in errand.calls}
    if not owners:
        time.sleep(seconds)
        return
    for call in ray.wait(list(owners), timeout=seconds)[0]:
        owners[call].collect(call)
