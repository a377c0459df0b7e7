"""Targets that set Transom's searches against other engines'."""

from collections.abc import Iterator
from functools import partial

from bench import plots, workload
from bench.dataset import Dataset
from bench.engines.oracle import Oracle
from bench.engines.transom import AUTO, Transom
from bench.errors import UnavailableError
from bench.report import fraction
from bench.results import Results, greatest
from bench.run import RECALLS, Run
from bench.suites import peers
from bench.suites.targets.target import NARROWEST, Target, main_set, own_windows, peer_set, ratios

PRODUCTS = ("Faiss", "Milvus Lite", "pgvector", "LanceDB")


def _three_sets(run: Run) -> Iterator[tuple[Dataset, bool]]:
    """Each set, and whether it is the main one."""
    for place, data in enumerate(run.datasets(sift=None, fashion=None, commits=None)):
        yield data, place == 0 if run.options.data else data.name == "photo-SIFT"


def _beside_adapters(run: Run, data: Dataset) -> Results:
    with run.entries(data, [Transom, *run.adapters]) as entries:
        return run.compare(entries, own_windows(data))


def over_adapters(run: Run) -> Iterator[Target]:
    if not run.adapters:
        raise UnavailableError("WoW needs --engine")
    for data, main in _three_sets(run):
        results = _beside_adapters(run, data)
        for recall in RECALLS:
            run.report.speeds(data.title, results, recall)
        if main:
            run.plot("speed", plots.speed_by_window, {data.title: results}, RECALLS[0])
        for name in dict.fromkeys(p.series for make in run.adapters for p in make(data).plans(10)):
            what = f"{data.title}: speed over {name}"
            yield Target(what, 10 if main else 5, ratios(run, what, results, AUTO, [name]))


def _over_oracle(run: Run, data: Dataset, results: Results) -> Iterator[Target]:
    what = f"{data.title}: speed over the oracle"
    served = results.where(series="oracle").distinct("halvings")
    found = ratios(run, what, results, AUTO, ["oracle"])
    if served and served[0] > 0:
        yield Target(f"{what}, windows wider than {fraction(served[0])}", 3, [])
        what += f", windows from {fraction(served[0])} down"
    yield Target(what, 3, found)


def over_peers(run: Run) -> Iterator[Target]:
    """The oracle on all three sets, and all the peers on a part of the main one.

    It redraws the plot of speeds with a second panel for those peers.
    """
    panels: dict[str, Results] = {}
    for data, main in _three_sets(run):
        largest = run.options.oracle_points or len(data)
        halvings = [i for i in workload.fractions(data, NARROWEST) if len(data) >> i <= largest]
        results = peers.compare(run, data, [partial(Oracle, largest=largest)], halvings)
        yield from _over_oracle(run, data, results)
        if main:
            panels[f"{data.title}, a window for each query"] = _beside_adapters(run, data)
    part = peer_set(run)
    results = peers.compare(run, part, peers.everyone(run), workload.fractions(part, NARROWEST))
    if results:
        panels[f"{part.title}, shared windows"] = results
    if len(part) < len(main_set(run)):
        yield from _over_oracle(run, part, results)
    present = [name for name in PRODUCTS if results.where(series=name)]
    what = f"{part.title}: speed over the best of {', '.join(present or PRODUCTS)}"
    found = ratios(run, what, results, AUTO, present)
    yield Target(what, 5, found)
    yield Target("the same, at the best fraction", 30, [greatest(found)] if found else [])
    run.plot("speed", plots.speed_by_window, panels, RECALLS[0])
