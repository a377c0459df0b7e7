"""Recall holds with no beam given, on data of several kinds, at every size of window."""

import numpy as np
import pytest
from brute_force import Model, gaussian, recall_of, search_by

COUNT, QUERIES = 16_000, 300


def normal(random, dim):
    return random.standard_normal((COUNT + QUERIES, dim), np.float32)


def split(vectors, labels, metric="l2"):
    return Model(vectors[:COUNT], labels, metric=metric), vectors[COUNT:]


def isotropic(random):
    return split(normal(random, 32), random.random(COUNT))


def embeddings(random):
    """Directions near a subspace, off the origin, whose topic drifts with the label."""
    latent = normal(random, 12)
    latent[:COUNT, 0] += np.linspace(-3, 3, COUNT)
    vectors = latent @ gaussian(12, 96) + normal(random, 96) / 2 + 2
    return split(vectors, np.arange(COUNT).astype("M8[s]"), "cosine")


def histograms(random):
    """Bytes, most of them small, in clusters, with many equal labels."""
    centres = random.exponential(25, (50, 48))[random.integers(0, 50, COUNT + QUERIES)]
    vectors = np.minimum(random.gamma(4, centres / 4), 255).astype(np.uint8)
    return split(vectors, random.integers(0, 2000, COUNT))


def far_from_the_origin(random):
    """Eight bits of the whole range would not tell these points apart."""
    return split(normal(random, 16) + 10_000, random.random(COUNT))


def uneven_scales(random):
    return split(normal(random, 16) * np.geomspace(1, 1000, 16, dtype="f4"), random.random(COUNT))


def adverse(random):
    """Tight clusters, each with labels of its own, as in Engels et al. (ICML 2024)."""
    clusters = np.concatenate([np.arange(COUNT) % 100, random.integers(0, 100, QUERIES)])
    vectors = gaussian(100, 100)[clusters] + normal(random, 100) / 10
    return split(vectors, clusters[:COUNT] + random.uniform(-0.5, 0.5, COUNT))


@pytest.mark.parametrize(
    "make", [isotropic, embeddings, histograms, far_from_the_origin, uneven_scales, adverse]
)
def test_default_recall_holds_at_every_size_of_window(make):
    random = np.random.default_rng(0)
    model, queries = make(random)
    index, ordered = model.build(), np.sort(model.labels)
    recalls = {}
    for power in (0, 1, 2, 3, 5, 7, 10):
        starts = random.integers(0, COUNT - (COUNT >> power) + 1, QUERIES)
        window = ordered[starts], ordered[starts + (COUNT >> power) - 1]
        exact = index.search(queries, 10, window, method="prefilter")
        recalls["auto", power] = recall_of(index.search(queries, 10, window), exact)
        if power in (0, 2):
            recalls["graph", power] = recall_of(
                search_by("graph", index, queries, 10, window), exact
            )
        assert model.recall(index, queries[:3], (window[0][0], window[1][0]), "prefilter") == 1
    assert {case: recall for case, recall in recalls.items() if recall < 0.95} == {}


@pytest.mark.parametrize("k", [1, 100])
def test_default_recall_holds_for_other_k(cloud, plan, k):
    index, model = cloud
    queries = gaussian(200, 16, 1)
    hits = search_by(plan, index, queries, k)
    assert set(hits.explanation.plan) == {plan}
    assert model.check(hits, queries, model.eligible()) >= 0.95


def test_a_requested_recall_is_reached_and_a_lower_one_costs_less(cloud):
    index, model = cloud
    queries, costs = gaussian(300, 16, 1), []
    for recall in (0.8, 0.95, 0.99):
        hits = search_by("graph", index, queries, recall=recall)
        assert model.check(hits, queries, model.eligible()) >= recall
        costs.append(hits.explanation.distances.mean())
    assert costs[0] <= costs[1] < costs[2] < len(index) / 4
    assert model.recall(index, queries, recall=1) == 1


@pytest.mark.parametrize(
    ("options", "methods"),
    [
        ({"layout": "single"}, ["postfilter"]),
        ({"layout": "tree", "beta": 4}, ["wst", "optimized_postfilter", "three_split"]),
        ({"layout": "super", "gamma": 4}, ["super_postfilter"]),
        ({"layout": "super", "ranges": [(0, 4000), (2000, 6000)]}, ["super_postfilter"]),
    ],
)
def test_default_recall_holds_for_the_papers_methods(options, methods):
    random = np.random.default_rng(0)
    model = Model(gaussian(6000, 24), random.random(6000))
    index, queries = model.build(**options), gaussian(200, 24, 1)
    recalls = {}
    for width in (1, 0.3, 0.05):
        lows = random.random(len(queries)) * (1 - width)
        masks = [model.eligible((low, low + width)) for low in lows]
        for method in methods:
            hits = index.search(queries, 10, (lows, lows + width), method=method)
            recalls[method, width] = model.check(hits, queries, masks)
    assert {case: recall for case, recall in recalls.items() if recall < 0.95} == {}


@pytest.mark.parametrize(
    ("layout", "method"),
    [
        ("sliding", "graph"),
        ("single", "postfilter"),
        ("tree", "wst"),
        ("super", "super_postfilter"),
    ],
)
def test_a_wide_beam_finds_clusters_that_no_link_leads_to(layout, method):
    random = np.random.default_rng(1)
    count, clusters = 12_000, 150
    homes = np.concatenate([np.arange(count) % clusters, random.integers(0, clusters, 100)])
    vectors = random.standard_normal((clusters, 16))[homes]
    vectors = (vectors + random.standard_normal(vectors.shape) / 10).astype(np.float32)
    model = Model(vectors[:count], homes[:count] + random.uniform(-0.5, 0.5, count))
    index, queries = model.build(layout=layout, degree=8, build_beam=16), vectors[count:]
    hits = search_by(method, index, queries, 10, beam=2000)
    assert model.check(hits, queries, model.eligible()) >= 0.98
