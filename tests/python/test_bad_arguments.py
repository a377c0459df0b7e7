"""Bad input gets an error that names the argument and the row, and nothing is lost."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from brute_force import line

import transom
from transom._collection import shards

VECTORS, LABELS = line(3)


def table(rows):
    return pytest.mark.parametrize(
        ("arguments", "error", "message"), rows, ids=[f"{row[2]}" for row in rows]
    )


@pytest.fixture(scope="module")
def collections(tmp_path_factory):
    """Each point has a shard. The shards are not joined, so that Python routes the searches."""

    def build(*points):
        directory = tmp_path_factory.mktemp("collection")
        collection = transom.Collection.build(directory, *points, shard_size=1)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(shards, "_MOST_SEGMENTS", 1)
            collection.count()
        return collection

    return {
        "one": build([[5, 5]], [5], [7000], [1]),
        "three": build(VECTORS, LABELS, None, [1, 1, 2]),
    }


BAD_POINTS = [
    ({"vectors": [[0, 0], [1, np.nan], [2, 0]]}, ValueError, "vector.*row 1|row 1.*vector"),
    ({"vectors": [[0, 0], [1, 0], [np.inf, 0]]}, ValueError, "vector.*row 2|row 2.*vector"),
    ({"vectors": [[0, 0], [1e300, 0], [2, 0]]}, ValueError, "vectors: row 1 .*float32"),
    ({"vectors": [[0, 0], [1], [2, 0]]}, ValueError, "vectors: row 1 has 1 comp"),
    ({"vectors": [[0, 0], "[1, 0]", [2, 0]]}, TypeError, "vectors: row 1"),
    ({"vectors": [[0, 0], ["1", "0"], [2, 0]]}, TypeError, "vectors: row 1"),
    ({"vectors": np.zeros(3)}, ValueError, r"vectors.*\(3,\)"),
    ({"vectors": np.zeros((3, 2, 1))}, ValueError, r"vectors.*\(3, 2, 1\)"),
    ({"vectors": np.zeros((3, 0))}, ValueError, "dimension"),
    ({"vectors": np.zeros((3, 65_537), np.uint8)}, ValueError, "65,?53[67]"),
    ({"vectors": np.zeros((3, 2), complex)}, TypeError, "vectors.*complex"),
    ({"vectors": None}, TypeError, "vectors"),
    ({"vectors": "vectors.npy"}, TypeError, "vectors"),
    ({"labels": [1, 2]}, ValueError, "labels"),
    ({"labels": None}, TypeError, "labels"),
    ({"labels": {1, 2, 3}}, TypeError, "labels.*set"),
    ({"labels": np.zeros((3, 2))}, ValueError, r"labels.*\(3, 2\)"),
    ({"labels": [1, 2**63, 3]}, ValueError, "labels: row 1 .*int64"),
    ({"labels": np.array([1, 2, 2**63], np.uint64)}, ValueError, "labels: row 2 .*int64"),
    ({"labels": [0.5, 2**53 + 1, 3]}, ValueError, "labels: row 1 .*exact"),
    ({"labels": [1, Decimal(2**60) + Decimal("0.5"), 3]}, ValueError, "labels: row 1 .*exact"),
    ({"labels": [1, 2, "2024-01-01"]}, TypeError, "labels: rows 0 and 2"),
    ({"labels": ["2024-01-01", "2024-02-30", "2024"]}, ValueError, "labels: row 1.*2024-02-30"),
    ({"labels": ["1500", "2024-01-01T00:00:00.000000001", "2024"]}, ValueError, "labels: row 0"),
    ({"labels": np.array([0, 1, 2], "M8[ps]")}, ValueError, "labels: row 1"),
    ({"labels": [1, True, 3]}, TypeError, "labels: row 1"),
    ({"labels": LABELS.astype("m8[s]")}, TypeError, "labels.*timedelta"),
    ({"ids": [7, 8, 7]}, ValueError, r"id.*\b2\b"),
    ({"ids": [7, -1, 8]}, ValueError, "id.*row 1|row 1.*id"),
    ({"ids": [7, 8]}, ValueError, "ids"),
    ({"ids": []}, ValueError, "ids"),
    ({"ids": [7, 2**63, 8]}, ValueError, "ids: row 1"),
    ({"ids": [7.0, 8.0, 9.0]}, TypeError, "ids: row 0"),
    ({"ids": np.ones(3)}, TypeError, "ids.*float64"),
    ({"ids": [7, "8", 9]}, TypeError, "ids: rows 0 and 1"),
    ({"ids": [b"a", b"\xff", b"c"]}, ValueError, "ids: row 1.*UTF-8"),
    ({"partitions": [1, 2]}, ValueError, "partitions"),
    ({"partitions": [1, 2.5, 3]}, TypeError, "partitions: row 1"),
    ({"threads": 0}, ValueError, "threads must be at least 1"),
    ({"progress": "yes"}, TypeError, "progress"),
]


@table(
    [
        *BAD_POINTS,
        ({"ids": ["a", "\ud800", "c"]}, ValueError, "ids: row 1.*UTF-8"),
        ({"ids": ["a", "b" * 4097, "c"]}, ValueError, "row 1.*4,?096"),
        ({"metric": "euclidean"}, ValueError, "metric must be one of 'l2', 'cosine', 'ip'"),
        ({"layout": "flat"}, ValueError, "layout"),
        ({"nodes": None}, TypeError, "nodes"),
        ({"degree": 0}, ValueError, "degree"),
        ({"degree": 257}, ValueError, "degree"),
        ({"build_beam": -1}, ValueError, "build_beam"),
        ({"alpha": 0}, ValueError, "alpha"),
        ({"alpha": 0.5}, ValueError, "alpha"),
        ({"alpha": np.nan}, ValueError, "alpha"),
        ({"seed": -1}, ValueError, "seed"),
        ({"seed": 2**64}, ValueError, "seed"),
        ({"layout": "tree", "beta": 1}, ValueError, "beta"),
        ({"layout": "tree", "beta": 2.5}, TypeError, "beta"),
        ({"layout": "tree", "leaf_size": 0}, ValueError, "leaf_size"),
        ({"layout": "super", "gamma": 1}, ValueError, "gamma"),
        ({"layout": "super", "ranges": []}, ValueError, "ranges"),
        ({"layout": "super", "ranges": [(0, 2), (-1, 2)]}, ValueError, "ranges: row 1"),
        ({"layout": "super", "ranges": [(0, 4)]}, ValueError, "range"),
        ({"layout": "super", "ranges": [(0, 1.5)]}, TypeError, "ranges"),
    ]
)
def test_build_refuses(arguments, error, message, tmp_path):
    arguments = {"vectors": VECTORS, "labels": LABELS} | arguments
    with pytest.raises(error, match=message):
        transom.Index.build(**arguments)
    if not arguments.keys() & {"layout", "nodes"}:
        with pytest.raises(error, match=message):
            transom.Collection.build(tmp_path / "new", **arguments, shard_size=1)
        assert not list(tmp_path.iterdir())


@table(
    [
        ({"shard_size": 0}, ValueError, "shard_size must be from 1"),
        ({"shard_size": 2**31}, ValueError, "shard_size must be from 1 to 1000000000"),
        ({"shard_size": 1e6}, TypeError, "shard_size must be an integer"),
        ({"directory": ""}, ValueError, "directory: none"),
        ({"directory": None}, TypeError, "directory must be"),
    ]
)
def test_a_collection_refuses(arguments, error, message, tmp_path):
    with pytest.raises(error, match=message):
        transom.Collection.build(
            **{"directory": tmp_path, "vectors": VECTORS, "labels": LABELS} | arguments
        )


@table(
    [
        *BAD_POINTS,
        ({"vectors": np.zeros((3, 5))}, ValueError, "5.*2|2.*5"),
        ({"labels": ["2024"] * 3}, TypeError, "label"),
        ({"ids": ["a", "b", "c"]}, TypeError, "id"),
    ]
)
@pytest.mark.parametrize("change", ["add", "upsert"])
def test_a_refused_batch_changes_nothing(change, arguments, error, message, collections):
    index = transom.Index.build([[5, 5]], [5], ids=[7000], partitions=[1])
    batch = {"vectors": VECTORS, "labels": LABELS, "ids": [1, 2, 3], "partitions": 1}
    for target in (index, collections["one"]):
        with pytest.raises(error, match=message):
            getattr(target, change)(**batch | arguments)
        assert target.search([0, 0], 2).ids.tolist() == [7000, -1]


@pytest.mark.parametrize(
    ("held", "batch"),
    [
        (LABELS, {"labels": [0, 9, 2.5]}),
        (LABELS, {"labels": [0, 9, np.inf]}),
        (LABELS, {"labels": [0, 9, 1e19]}),
        (LABELS / 2, {"labels": [0, 9, 2**53 + 1]}),
        (LABELS.astype("M8[s]"), {"labels": np.array([0, 9000, 1500], "M8[ms]")}),
        (LABELS.astype("M8[ns]"), {"labels": np.array(["1970", "2024", "2500"], "M8[D]")}),
        (LABELS, {"ids": [7, 2, 0]}),
        (LABELS, {"vectors": [[0, 0], [1, 1], [0.5, 0]]}),
    ],
)
def test_a_collection_blames_the_row_that_an_index_does(held, batch, tmp_path):
    points = VECTORS.astype(np.uint8), held
    messages = []
    for target in (
        transom.Index.build(*points),
        transom.Collection.build(tmp_path, *points, shard_size=1),
    ):
        with pytest.raises(ValueError, match=r"row [12]") as caught:
            target.add(**{"vectors": VECTORS, "labels": held} | batch)
        messages.append(str(caught.value))
        assert len(target) == 3
    assert messages[0] == messages[1]


BAD_FILTERS = [
    ({"window": 5}, TypeError, "window"),
    ({"window": "12"}, TypeError, "window"),
    ({"window": (1, 2, 3)}, ValueError, "window"),
    ({"window": np.zeros((3, 2))}, ValueError, r"\(lows, highs\)"),
    ({"window": (np.zeros((3, 2)), None)}, ValueError, "window"),
    ({"window": ([1, 2, 3], [1, 2])}, ValueError, "window has [23] values"),
    ({"window": (np.nan, None)}, ValueError, "NaN"),
    ({"window": (None, np.float32("nan"))}, ValueError, "NaN"),
    ({"window": (None, Decimal("nan"))}, ValueError, "NaN"),
    ({"window": (pd.NA, None)}, ValueError, "NaN"),
    ({"window": (pd.NaT, None)}, ValueError, "NaT"),
    ({"window": (np.datetime64("NaT", "s"), None)}, ValueError, "NaT"),
    ({"window": (True, None)}, TypeError, "window"),
    ({"window": (1j, None)}, TypeError, "window"),
    ({"window": (np.timedelta64(1, "s"), None)}, TypeError, "window"),
    ({"window": (dt.date(2024, 1, 1), None)}, TypeError, "time"),
    ({"window": ("yesterday", None)}, ValueError, "window: .*yesterday"),
    ({"closed": "open"}, ValueError, "closed must be one of"),
    ({"partition": 1.5}, TypeError, "partition"),
    ({"partition": "1"}, TypeError, "partition"),
]


@table(
    [
        *BAD_FILTERS,
        ({"queries": np.zeros((3, 5))}, ValueError, "5.*2|2.*5"),
        ({"queries": [[0, 0], [0, np.nan]]}, ValueError, r"quer.*\b1\b|row 1.*quer"),
        ({"queries": np.float32(1)}, ValueError, "queries"),
        ({"queries": "text"}, TypeError, "queries"),
        ({"k": 0}, ValueError, "k must be at least 1, not 0"),
        ({"k": -1}, ValueError, "k must be at least 1, not -1"),
        ({"k": 2**20 + 1}, ValueError, r"\bk\b"),
        ({"k": 2**70}, ValueError, r"\bk\b"),
        ({"k": 2.0}, TypeError, "k must be an integer"),
        ({"k": True}, TypeError, "k must be an integer"),
        ({"window": ([1, 2], None)}, ValueError, "2 values for 3 queries"),
        ({"window": ([], None)}, ValueError, "0 values for 3 queries"),
        ({"window": (np.array([1, np.nan, 2]), None)}, ValueError, r"\b1\b.*NaN|NaN.*\b1\b"),
        ({"window": ([1, 2, "soon"], None)}, ValueError, "window: row 2"),
        ({"partition": []}, ValueError, "0 values for 3 queries"),
        ({"method": "hnsw"}, ValueError, "method must be one of"),
        ({"beam": 0}, ValueError, "beam"),
        ({"beam": 2**20 + 1}, ValueError, "beam"),
        ({"recall": 0}, ValueError, "recall"),
        ({"recall": 99}, ValueError, "recall"),
        ({"recall": "high"}, TypeError, "recall"),
        ({"recall": 0.9, "beam": 10}, ValueError, "recall"),
        ({"final_multiply": 0}, ValueError, "final_multiply"),
        ({"max_distance": np.nan}, ValueError, "max_distance"),
        ({"allow": ["a"]}, TypeError, "allow"),
        ({"deny": np.array([True, False, True])}, TypeError, "deny.*bool"),
        ({"threads": -1}, ValueError, "threads"),
    ]
)
def test_search_refuses(arguments, error, message, collections):
    index = transom.Index.build(VECTORS, LABELS, partitions=[1, 1, 2])
    for target in (index, collections["three"]):
        with pytest.raises(error, match=message):
            target.search(**{"queries": VECTORS} | arguments)


@table(
    [
        *BAD_FILTERS,
        ({"window": ([], [])}, ValueError, "window has 0 values"),
        ({"partition": []}, ValueError, "partition has 0 values"),
        ({"partition": [1, 2]}, ValueError, "partition has 2 values"),
    ]
)
def test_a_refused_filter_deletes_nothing(arguments, error, message, collections):
    index = transom.Index.build(VECTORS, LABELS, partitions=[1, 1, 2])
    for target in (index, collections["three"]):
        with pytest.raises(error, match=message):
            target.delete_window(**arguments)
        assert len(target) == 3


@table(
    [
        ({"dim": 0}, ValueError, "dim"),
        ({"dim": 10**30}, ValueError, "dim"),
        ({"dim": VECTORS}, TypeError, "dim"),
        ({"metric": "dot"}, ValueError, "metric"),
        ({"label_type": "date"}, ValueError, "label_type"),
        ({"dtype": "float64"}, ValueError, "dtype"),
        ({"time_unit": "D"}, ValueError, "time_unit"),
    ]
)
def test_an_empty_index_refuses(arguments, error, message):
    with pytest.raises(error, match=message):
        transom.Index(**{"dim": 2} | arguments)


@table(
    [
        ({"mode": "a"}, ValueError, "mode"),
        ({"path": 3}, TypeError, "path"),
        ({"path": "a\0b"}, ValueError, "null"),
    ]
)
def test_open_refuses(arguments, error, message):
    with pytest.raises(error, match=message):
        transom.open(**{"path": "absent.transom"} | arguments)


@pytest.mark.parametrize("bound", [1719705600, 1.5, 2**70, np.array([1719705600])])
def test_a_bare_number_is_not_a_time(bound):
    index = transom.Index.build(VECTORS, LABELS.astype("M8[s]"))
    with pytest.raises(TypeError, match="time"):
        index.count((bound, None))


@pytest.mark.parametrize("error", [KeyError, ValueError])
def test_an_unknown_id_is_named(error, collections):
    for target in (transom.Index.build(VECTORS, LABELS), collections["three"]):
        with pytest.raises(error, match=r"row 1.*77"):
            target.get([1, 77])


def test_a_closed_index_refuses_every_call(tmp_path):
    index = transom.Index.build(VECTORS, LABELS)
    index.close()
    index.close()
    calls = {"search": [VECTORS], "get": [0], "delete": [0], "save": [tmp_path / "closed"]}
    calls |= dict.fromkeys(["add", "upsert"], (VECTORS, LABELS))
    calls |= dict.fromkeys(["count", "info", "check", "delete_window"], ())
    calls |= dict.fromkeys(["commit", "compact", "refresh"], ())
    for name, arguments in calls.items():
        with pytest.raises(ValueError, match="the index is closed"):
            getattr(index, name)(*arguments)


def test_a_closed_collection_refuses_every_call(tmp_path):
    collection = transom.Collection.build(tmp_path, VECTORS, LABELS)
    collection.close()
    collection.close()
    calls = {"search": [VECTORS], "get": [0], "delete": [0], "__contains__": [0]}
    calls |= dict.fromkeys(["add", "upsert"], (VECTORS, LABELS))
    calls |= dict.fromkeys(["count", "info", "check", "delete_window"], ())
    calls |= dict.fromkeys(["commit", "compact", "refresh"], ())
    for name, arguments in calls.items():
        with pytest.raises(ValueError, match="the collection is closed"):
            getattr(collection, name)(*arguments)
