"""Running a function many times on the cluster."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import ray
from ray.exceptions import RayTaskError

from . import _runtime

_Result = TypeVar("_Result")


def run(
    function: Callable[..., _Result],
    calls: Sequence[tuple[Any, ...]],
    *,
    cpus: int = 1,
    done: Callable[[_Result], object] | None = None,
) -> list[_Result]:
    """The results in order. The first error is raised as the task raised it.

    Ray runs a task again, up to three times, if its worker or its node dies.

    Tasks are handed over a few at a time and never cancelled, since Ray 2.61 can abort the driver
    when one is cancelled just as it ends. After an interrupt, those few run on.
    """
    task = ray.remote(num_cpus=cpus, max_retries=3)(function)
    unstarted = enumerate(calls)
    places: dict[Any, int] = {}
    results: dict[int, _Result] = {}
    while len(results) < len(calls):
        # Twice what can run leaves no CPU idle, and shows an autoscaler that more would be used.
        room = 2 * max(sum(_runtime.nodes().values()) // cpus, 1) - len(places)
        for place, arguments in itertools.islice(unstarted, max(room, 0)):
            places[task.remote(*arguments)] = place
        (finished,), _ = ray.wait(list(places))
        try:
            results[places.pop(finished)] = result = ray.get(finished)
        except RayTaskError as error:
            # The caller is about to clear away what the others write.
            ray.wait(list(places), num_returns=len(places))
            raise error.cause from None
        if done:
            done(result)
    return [results[place] for place in range(len(calls))]
