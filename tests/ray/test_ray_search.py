import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from ray_archive import DAY, POINTS, START, assert_same_hits, whereabouts

import transom
import transom.ray
from transom._collection.manifest import Entry
from transom.ray import _dispatch, _remote


@pytest.mark.parametrize("days", [0, 3, 80, 800])
@pytest.mark.parametrize("closed", ["both", "left", "right", "neither"])
def test_prefilter_gives_exactly_the_hits_of_one_index(archive, remote, days, closed):
    window = archive.windows(days)
    arguments = {"k": 20, "window": window, "closed": closed, "method": "prefilter"}
    assert_same_hits(
        remote.search(archive.queries, **arguments),
        archive.index.search(archive.queries, **arguments),
    )
    labels, (low, high) = archive.labels, (end[:, None] for end in window)
    counted = labels >= low if closed in ("both", "left") else labels > low
    counted &= labels <= high if closed in ("both", "right") else labels < high
    np.testing.assert_array_equal(remote.count(window, closed), counted.sum(axis=1))


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"k": 3000},  # replies that are too large to come inline
        {"window": ("2024-03", "2024-09")},
        {"window": ("2030", None)},
        {"partition": "blå"},
        {
            "partition": ["red", "green", "none"] * 100,
            "window": (START + np.arange(300) * DAY, None),
        },
        {"max_distance": 9.0},
        {"allow": range(0, POINTS, 997)},
        {"deny": range(0, POINTS, 2), "threads": 1},
    ],
    ids="-".join,
)
def test_every_filter_means_what_it_does_to_one_index(archive, remote, arguments):
    hits = remote.search(archive.queries, method="prefilter", **arguments)
    assert_same_hits(hits, archive.index.search(archive.queries, method="prefilter", **arguments))
    assert hits.ids.flags.writeable == archive.index.search(archive.queries).ids.flags.writeable


def test_one_query_and_none_keep_their_shapes(archive, remote):
    for queries in (archive.queries[1], archive.queries[:1], archive.queries[:0]):
        for window in (None, ("2024-01-05", "2024-01-06")):
            expected = archive.index.search(queries, 5, window, method="prefilter")
            assert_same_hits(remote.search(queries, 5, window, method="prefilter"), expected)
    assert len(remote) == POINTS
    assert remote.count(partition="red") == np.sum(archive.partitions == "red")


@pytest.mark.parametrize("days", [5, 60, 200, 800])
def test_auto_holds_its_recall(archive, remote, days):
    queries, window = archive.queries + 0.3, archive.windows(days)
    exact = archive.index.search(queries, 10, window, method="prefilter")
    hits = remote.search(queries, 10, window, explain=True)
    np.testing.assert_array_equal(hits.counts, exact.counts)
    assert np.mean(hits.distances <= exact.distances[:, -1:]) >= 0.95
    assert days < 800 or "graph" in hits.explanation.plan


@pytest.mark.parametrize(
    "arguments",
    [
        {"queries": np.zeros(3)},
        {"queries": np.array([[0.0] * 16, [np.nan] * 16])},
        {"k": 0},
        {"window": (1, 2)},
        {"window": (["2024"] * 7, None)},
        {"method": "wst"},
        {"partition": 3},
    ],
    ids="-".join,
)
def test_bad_arguments_get_the_errors_of_a_collection(archive, remote, arguments):
    arguments = {"queries": archive.queries, **arguments}
    with pytest.raises((TypeError, ValueError)) as local:
        transom.Collection.open(archive.directory).search(**arguments)
    with pytest.raises(local.type) as error:
        remote.search(**arguments)
    assert str(error.value) == str(local.value)


def test_a_batch_calls_each_part_that_it_meets_once(archive, remote, monkeypatch):
    sent, pack = [], _dispatch.pack
    monkeypatch.setattr(_dispatch, "pack", lambda request: sent.append(request) or pack(request))
    remote.search(archive.queries, window=archive.windows(0))
    assert [request.part for request in sent] == [0, 1, 2]
    assert sum(len(request.queries) for request in sent) == len(archive.queries)
    sent.clear()
    remote.search(archive.queries, window=("2024-12", None))
    assert [request.part for request in sent] == [2]


def test_threads_share_it(archive, remote):
    def check(seed):
        arguments = {"window": archive.windows(50, seed), "method": "prefilter"}
        expected = archive.index.search(archive.queries, **arguments)
        assert_same_hits(remote.search(archive.queries, **arguments), expected)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(check, range(24)))


def test_by_default_each_worker_node_has_a_part(cluster, archive):
    with transom.ray.open(archive.directory) as remote:
        homes = [node for ((_, node),) in whereabouts(remote)]
    assert sorted(homes) == sorted(node.node_id for node in cluster.worker_nodes)


def test_it_follows_commits_only_when_refreshed(cluster, tmp_path):
    vectors, labels = np.arange(200, dtype="f4").reshape(100, 2), np.arange(100) / 4
    ids = [f"n°{row}" for row in range(100)]
    writer = transom.Collection.build(tmp_path, vectors[:50], labels[:50], ids[:50], shard_size=20)
    with writer, transom.ray.open(tmp_path, parts=1, mmap=False) as remote:
        writer.add(vectors[50:], labels[50:], ids[50:])
        writer.delete_window((None, 6))
        writer.commit()
        assert len(remote) == 50
        assert [remote.refresh(), remote.refresh()] == [True, False]
        assert_same_hits(remote.search(vectors, 80), writer.search(vectors, 80))
        writer.delete_window()
        writer.commit()
        assert remote.refresh()
        assert_same_hits(remote.search(vectors), writer.search(vectors))
        with pytest.raises(TypeError, match="cannot be pickled"):
            pickle.dumps(remote)
    for call in (remote.count, remote.refresh, lambda: remote.search(vectors)):
        with pytest.raises(ValueError, match="the collection is closed"):
            call()


def test_a_call_after_ray_has_ended_does_not_start_another(remote, monkeypatch):
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    with pytest.raises(ValueError, match="Ray has been shut down"):
        remote.count()


def test_runs_hold_every_shard_once_and_are_even():
    rng = np.random.default_rng(0)
    for shards, count in rng.integers(1, 30, (300, 2)).tolist():
        sizes = rng.integers(1, 1000, shards).tolist()
        entries = tuple(Entry(str(i), (0, 0), size, i, i) for i, size in enumerate(sizes))
        runs = list(_remote._even_runs(entries, count))
        assert (len(runs), sum(runs, ())) == (min(shards, count), entries)
        assert max(sum(e.count for e in run) for run in runs) <= sum(sizes) / count + 2 * max(sizes)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"replicas": 0}, "replicas must be from 1"),
        ({"replicas": 1.0}, "replicas must be an integer"),
        ({"parts": -1}, "parts must be from 1"),
        ({"timeout": float("inf")}, "timeout must be finite"),
        ({"timeout": None}, "timeout must be a number"),
        ({"address": "127.0.0.1:1"}, "this process is connected to Ray at 127.0.0.1"),
    ],
)
def test_bad_settings_are_refused(archive, arguments, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        transom.ray.open(archive.directory, **arguments)


def test_a_directory_without_a_collection_is_refused(tmp_path):
    with pytest.raises(transom.Error, match="not a Transom collection"):
        transom.ray.open(tmp_path)
