"""Sweeps in two steps: score recall, which needs no quiet machine and is cached; then time."""

import json
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from itertools import pairwise

import numpy as np

from bench import builds, cache, truth
from bench.dataset import Ranks
from bench.engine import Engine, Setting
from bench.errors import BenchError
from bench.meter import Stopwatch, Usage, confined
from bench.workload import RUN, Batch, Workload

# CPU seconds after which a slow setting is scored on the queries that it has answered so far.
PATIENCE = 3.0
# The same, for a setting that has lost already, has missed nothing, or is FAR_BELOW any target.
SHORT_PATIENCE = 0.3
FAR_BELOW = 0.85
CALLS_A_TIMING = 4


@dataclass(frozen=True)
class Score:
    effort: int
    recall: float
    queries: int
    rate: float
    """Queries a CPU second, roughly. It steers the sweep and is never reported."""


def score(engine: Engine, workload: Workload, setting: Setting, floor: float) -> Score:
    """The recall of one setting. One that is slower than `floor` gets fewer queries."""
    name = cache.slug(f"{workload.key}-{setting.k}-{setting.plan.name}-{setting.effort}")
    path = builds.folder_of(engine) / "recall" / f"{name}.json"
    if path.exists():
        return Score(**json.loads(path.read_text()))
    try:
        result = _score(engine, workload, setting, floor)
    except BenchError as error:
        raise BenchError(f"{setting.plan.name} on {workload.data.title}: {error}") from None
    with cache.replacing(path) as scratch:
        scratch.write_text(json.dumps(asdict(result)))
    return result


def _score(engine: Engine, workload: Workload, setting: Setting, floor: float) -> Score:
    batch, nearest = workload.batch[: workload.scored], truth.nearest_distances(workload)
    answers: list[Ranks] = []
    done, spent, least = 0, 1e-6, _least_call(workload)

    def recall() -> float:
        return truth.recall(workload.data, batch[:done], nearest[:done], np.vstack(answers))

    while done < len(batch) and spent < PATIENCE:
        calls = batch[done : done + min(max(least, done), 2 * RUN)]
        before = engine.cpu_seconds()
        answers.append(_checked(engine.search(calls, setting), calls, setting.k))
        spent += engine.cpu_seconds() - before
        done += len(calls)
        if spent > SHORT_PATIENCE:
            plain = done >= RUN and not FAR_BELOW < recall() < 1
            if plain or done / spent < floor:
                break
    return Score(setting.effort, recall(), done, done / spent)


def _least_call(workload: Workload) -> int:
    """Calls on shared windows hold whole runs, so that a peer's batch call has its batch."""
    return RUN if workload.windows == "shared" else 1


def _checked(ranks: Ranks, batch: Batch, k: int) -> Ranks:
    if np.shape(ranks) != (len(batch), k):
        raise BenchError(f"search returned shape {np.shape(ranks)}, not {(len(batch), k)}")
    return np.array(ranks, np.int64)


def bracketing(scores: Sequence[Score], recalls: Sequence[float]) -> list[Score]:
    """The scores on either side of each recall, or the last one where none reaches it."""
    needed = set()
    for recall in recalls:
        first = next((i for i, s in enumerate(scores) if s.recall >= recall), None)
        needed |= {len(scores) - 1} if first is None else {max(0, first - 1), first}
    return [scores[i] for i in sorted(needed)]


def speed_at(curve: Sequence[tuple[float, float]], recall: float) -> float | None:
    """The speed where a sweep's (recall, speed) points first reach `recall`; None if they do not.

    log(speed) is interpolated linearly in recall. Nothing is extrapolated: a sweep that starts
    above `recall` gets the speed of its first point.
    """
    if curve and curve[0][0] >= recall:
        return curve[0][1]
    for (low, fast), (high, slow) in pairwise(curve):
        if high >= recall:
            return float(fast * (slow / fast) ** ((recall - low) / (high - low)))
    return None


class Timer:
    """Times settings on a workload. Each call takes the next queries, so none is freshly cached."""

    def __init__(self, workload: Workload, seconds: float) -> None:
        self._workload = workload
        self._seconds = seconds
        self._next = 0

    def time(self, engine: Engine, setting: Setting, rate: float) -> tuple[int, Usage]:
        """(queries answered, what that took). `rate` is a guess at queries a second."""
        size = max(1, int(rate * self._seconds / CALLS_A_TIMING))
        with confined(setting.threads) if engine.pooled else nullcontext():
            engine.search(self._take(size), setting)
            size += -size % _least_call(self._workload)
            self._next += -self._next % _least_call(self._workload)
            answered, watch = 0, Stopwatch(engine.cpu_seconds)
            while answered == 0 or watch.elapsed() < self._seconds:
                batch = self._take(size)
                engine.search(batch, setting)
                answered += len(batch)
            return answered, watch.stop()

    def _take(self, size: int) -> Batch:
        if self._next >= len(self._workload.batch):
            self._next = 0
        batch = self._workload.batch[self._next : self._next + size]
        self._next += len(batch)
        return batch
