"""Running a function many times on the cluster."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import ray
from ray.exceptions import RayTaskError

_Result = TypeVar("_Result")


def run(
    function: Callable[..., _Result],
    calls: Sequence[tuple[Any, ...]],
    *,
    cpus: int = 1,
    done: Callable[[_Result], object] | None = None,
) -> list[_Result]:
    """The results in order. The first error is raised as the task raised it, and stops the rest.

    Ray runs a task again, up to three times, if its worker or its node dies.
    """
    task = ray.remote(num_cpus=cpus, max_retries=3)(function)
    places: dict[Any, int] = {}
    results: dict[int, _Result] = {}
    try:
        for place, arguments in enumerate(calls):
            places[task.remote(*arguments)] = place
        while places:
            (finished,), _ = ray.wait(list(places))
            results[places.pop(finished)] = result = ray.get(finished)
            if done:
                done(result)
    except RayTaskError as error:
        raise error.cause from None
    finally:
        for unfinished in places:
            ray.cancel(unfinished, force=True)
    return [results[place] for place in range(len(calls))]
