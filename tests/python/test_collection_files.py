"""A collection's directory: commits, locks, shards as files, and damage."""

import json
import multiprocessing
import os
import resource
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from brute_force import ORIGIN, assert_same_hits, found, gaussian, line, recall_of

import transom
from transom import Collection
from transom._collection import manifest

VERSION_1 = Path(__file__).parents[1] / "data" / "collection"


@pytest.fixture
def path(tmp_path):
    """Four shards of ten points of a line."""
    Collection.build(tmp_path / "c", *line(40), shard_size=10).close()
    return tmp_path / "c"


def shard_files(path):
    return {file.name: file.read_bytes() for file in sorted(path.glob("*.transom"))}


def sizes(collection):
    return [shard["count"] for shard in collection.info()["shards"]]


def rewrite_manifest(path, edit):
    """Changes the fields, and makes the checksum good."""
    fields = json.loads((path / "manifest.json").read_bytes())
    del fields["crc32"]
    edit(fields)
    body = json.dumps(fields)[:-1].encode() + b", "
    (path / "manifest.json").write_bytes(body + b'"crc32": "%08x"}\n' % zlib.crc32(body))


# ---- Commits and locks ---------------------------------------------------------------------------


def test_a_block_commits_unless_it_raises_and_close_drops_changes(path):
    with Collection.open(path, "w") as writer:
        writer.delete([0, 39])
    with pytest.raises(ZeroDivisionError), Collection.open(path, "w") as writer:
        writer.delete(1 // (writer.delete([1, 38]) - 2))  # raises after it deletes
    with pytest.raises(ValueError, match="closed"):
        writer.count()
    writer = Collection.open(path, "w")
    writer.delete_window()
    writer.close()
    assert found(Collection.open(path).search(ORIGIN, 99)) == list(range(1, 39))


def test_there_is_one_writer_at_a_time_and_a_reader_is_not_one(path):
    built = Collection.build(path, *line(40), shard_size=10)
    with Collection.open(path, "w") as writer:
        for second in (
            lambda: Collection.open(path, "w"),
            lambda: Collection.build(path, *line(1)),
            lambda: built.delete(0),
        ):
            with pytest.raises(transom.Error, match="locked"):
                second()
        writer.delete(5)
    reader = Collection.open(path)
    for change in (reader.commit, reader.compact, reader.delete_window):
        with pytest.raises(transom.Error, match="read-only"):
            change()
    with built:  # its first change takes the lock, and starts from the other writer's commit
        built.delete(6)
    assert reader.refresh()
    assert len(reader) == 38


@pytest.mark.parametrize("mmap", [False, True])
def test_a_reader_stays_on_its_commit_until_it_refreshes(path, mmap):
    reader = Collection.open(path, mmap=mmap)
    with Collection.open(path, "w") as writer:
        writer.delete_window((None, 24))
        assert not reader.refresh()
    assert found(reader.search(ORIGIN, 2)) == [0, 1]  # though their file has gone
    assert reader.refresh()
    assert found(reader.search(ORIGIN, 2)) == [25, 26]
    Collection.build(path, np.ones((1, 3)), [0.5], ["other"])
    assert reader.refresh()
    assert found(reader.search(np.ones(3), window=(np.longdouble(0.25), None))) == ["other"]


def test_a_reader_that_opens_during_a_commit_follows_it(path, monkeypatch):
    read = manifest.Manifest.read

    def read_and_then_commit(directory):
        monkeypatch.undo()
        stale = read(directory)
        with Collection.open(path, "w") as writer:
            writer.delete_window((20, 29))
        return stale

    monkeypatch.setattr(manifest.Manifest, "read", read_and_then_commit)
    assert len(Collection.open(path)) == 30


def test_a_forked_child_searches_but_cannot_commit(path):
    def child():
        assert writer.delete(0) == 1
        assert found(writer.search(ORIGIN, 1)) == [1]
        with pytest.raises(transom.Error, match="forked"):
            writer.commit()
        writer.close()

    with Collection.open(path, "w") as writer:
        process = multiprocessing.get_context("fork").Process(target=child)
        process.start()
        process.join()
        assert process.exitcode == 0
        with pytest.raises(transom.Error, match="locked"):
            Collection.open(path, "w")


def test_a_writer_whose_directory_was_replaced_cannot_commit(path):
    writer = Collection.open(path, "w")
    writer.delete(0)
    shutil.rmtree(path)
    Collection.build(path, *line(3))
    with pytest.raises(OSError, match="replaced"):
        writer.commit()
    assert len(Collection.open(path)) == 3


def test_a_cancelled_batch_changes_no_shard(path):
    def cancel(done):
        assert len(writer) == 40
        if done > 0.8:
            writer.delete(0)

    with Collection.open(path, "w") as writer:
        with pytest.raises(RuntimeError, match="middle of a change"):
            writer.add(*line(40), progress=cancel)
        assert sizes(writer) == [10] * 4


# ---- Shards --------------------------------------------------------------------------------------


def test_shards_are_ordinary_indexes_and_a_commit_writes_only_those_that_changed(path):
    before = shard_files(path)
    extents = [transom.open(path / name).info()["extent"] for name in before]
    assert extents == [(0, 9), (10, 19), (20, 29), (30, 39)]
    with Collection.open(path, "w") as writer:
        writer.upsert(ORIGIN, 35, 0)
    after = shard_files(path)
    assert [after.get(name) == data for name, data in before.items()] == [False, True, True, False]


def test_retention_drops_whole_files_and_writes_no_other(path):
    before = list(shard_files(path).items())
    with Collection.open(path, "w") as writer:
        assert writer.delete_window((None, 19)) == 20
        assert len(shard_files(path)) == 4
    assert shard_files(path) == dict(before[2:])


def test_a_shard_splits_at_half_as_large_again_but_a_tie_never_does(path):
    with Collection.open(path, "w") as writer:
        writer.add(np.zeros((5, 2)), range(10, 20, 2))
        assert sizes(writer) == [10, 15, 10, 10]
        writer.add(ORIGIN, 19)
        assert sizes(writer) == [10, 8, 8, 10, 10]
        writer.add(np.zeros((30, 2)), [39] * 30)
        assert sizes(writer) == [10, 8, 8, 10, 9, 31]
    assert len(shard_files(path)) == 6


def test_points_in_label_order_fill_one_shard_after_another(path):
    with Collection.open(path, "w") as writer:
        for label in range(40, 65):
            writer.add(ORIGIN, label)
        assert sizes(writer) == [10] * 6 + [5]


def test_compacting_puts_small_shards_together(path):
    with Collection.open(path, "w") as writer:
        writer.delete_window((5, 14))
        writer.compact()
        assert sizes(Collection.open(path)) == [10, 10, 10]


def test_many_shards_need_few_file_descriptors(tmp_path):
    def child():
        spare = os.dup(0)
        resource.setrlimit(resource.RLIMIT_NOFILE, (spare + 20, spare + 20))
        with Collection.build(tmp_path, *line(280), shard_size=4) as writer:
            writer.delete(range(0, 280, 4))
        reader = Collection.open(tmp_path)
        assert sizes(reader) == [3] * 70
        assert found(reader.search(ORIGIN, 3, (254, None))) == [254, 255, 257]

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    assert process.exitcode == 0


def test_too_many_shards_are_refused_at_once(path, monkeypatch):
    before = shard_files(path)
    with pytest.raises(ValueError, match="limit of 10000 shards"):
        Collection.build(path, *line(10_001), shard_size=1)
    monkeypatch.setattr(manifest, "MOST_SHARDS", 4)
    with Collection.open(path, "w") as writer, pytest.raises(ValueError, match="limit of 4"):
        writer.add(ORIGIN, 40)
    assert shard_files(path) == before


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs /proc")
def test_files_are_mapped_until_the_collection_is_closed(path):
    def mapped():
        return {name for name in shard_files(path) if str(path / name) in maps.read_text()}

    maps = Path("/proc/self/maps")
    with Collection.open(path, mmap=False):
        assert not mapped()
    with Collection.open(path) as reader:
        reader.search(ORIGIN)
        assert len(mapped()) == 4
    assert not mapped()


def test_the_default_search_holds_its_recall_on_shards_with_graphs(cloud, tmp_path):
    index, model = cloud
    vectors = np.lib.format.open_memmap(tmp_path / "v.npy", "w+", np.float64, (20_000, 16))
    vectors[:] = model.vectors
    collection = Collection.build(tmp_path / "c", vectors, model.labels, shard_size=5000)
    queries = gaussian(100, 16, seed=1)
    for width in (20_000, 7000, 500):
        lows = np.linspace(0, 20_000 - width, 100).astype(int)
        arguments = queries, 10, (lows, lows + width)
        exact = index.search(*arguments, method="prefilter")
        assert_same_hits(collection.search(*arguments, method="prefilter"), exact)
        hits = collection.search(*arguments, explain=True)
        assert recall_of(hits, exact) >= 0.95
        assert width < 20_000 or set(hits.explanation.plan) == {"graph"}


def test_a_writer_leaves_other_files_alone(path):
    names = ["notes.txt", "shard-1.transom", "shard-000001-0000-copy.transom"]
    for name in names:
        (path / name).write_text("mine")
    with Collection.build(path, *line(5)) as writer:
        writer.delete_window()
    left = {file.name for file in path.iterdir()}
    assert left == {*names, "manifest.json", "writer.lock"}


# ---- Damage --------------------------------------------------------------------------------------


def test_what_is_not_a_collection_is_named_as_such_and_never_replaced(tmp_path):
    with pytest.raises(FileNotFoundError):
        Collection.open(tmp_path / "nothing")
    with pytest.raises(transom.Error, match="not a Transom collection: it has no manifest"):
        Collection.open(tmp_path, "w")
    other = tmp_path / "manifest.json"
    other.write_text('{"name": "a web application"}')
    with pytest.raises(transom.Error, match="not a directory"):
        Collection.open(other)
    with pytest.raises(NotADirectoryError):
        Collection.build(other, *line(1))
    for use in (Collection.open, lambda path: Collection.build(path, *line(1))):
        with pytest.raises(transom.Error, match="another program's"):
            use(tmp_path)
    assert list(tmp_path.iterdir()) == [other]


def test_every_prefix_of_a_manifest_and_every_changed_byte_is_damage(path):
    file = path / "manifest.json"
    whole = file.read_bytes()
    with file.open("r+b", buffering=0) as out:
        for place, byte in reversed(list(enumerate(whole))):
            os.pwrite(out.fileno(), bytes([byte ^ 1]), place)
            with pytest.raises(transom.Error, match=r"manifest\.json: damaged"):
                Collection.open(path, "w")
            os.pwrite(out.fileno(), bytes([byte]), place)
        for place in reversed(range(len(whole))):
            out.truncate(place)
            with pytest.raises(transom.Error, match=r"manifest\.json: damaged"):
                Collection.open(path, "w")
    assert len(shard_files(path)) == 4
    assert len(Collection.build(path, *line(3))) == 3


def test_a_later_version_is_too_new_to_read_or_replace(path):
    rewrite_manifest(path, lambda fields: fields.update(version=2, shards="elsewhere"))
    for use in (Collection.open, lambda path: Collection.build(path, *line(1))):
        with pytest.raises(transom.Error, match=r"too new.*version 2.*upgrade"):
            use(path)


WRONG = [None, -1, 2**70, 1e999, True, "", "x" * 9999, "i4,(", "nan", [], [[]], {"a": 1}]


@pytest.mark.parametrize("part", ["head", "schema", "shard"])
def test_a_wrong_value_in_any_field_is_damage(path, part):
    def record(fields):
        return {"head": fields, "schema": fields["schema"], "shard": fields["shards"][1]}[part]

    whole = (path / "manifest.json").read_bytes()
    keys = record(json.loads(whole)).keys() - {"format", "crc32"}
    for key in sorted(keys):
        edits = [lambda fields, key=key: record(fields).pop(key)]
        right = [record(json.loads(whole))[key], [] if key == "shards" else ...]
        edits += [
            lambda fields, key=key, value=value: record(fields).update({key: value})
            for value in WRONG
            if repr(value) not in map(repr, right)
        ]
        for edit in edits:
            (path / "manifest.json").write_bytes(whole)
            rewrite_manifest(path, edit)
            with pytest.raises(transom.Error, match="damaged") as caught:
                Collection.open(path, "w")
            assert len(str(caught.value)) < len(str(path)) + 300


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda shards: shards.reverse(), "do not follow"),
        (lambda shards: shards[1].update(file=shards[0]["file"]), "same file"),
        (lambda shards: shards[1].update(file=f"../c/{shards[1]['file']}"), "not the name"),
        (lambda shards: shards[1].update(count=9), "not as the manifest says"),
        (lambda shards: shards[1].update(high="18"), "not as the manifest says"),
        (lambda shards: shards[1].update(end=2**63), "lacks the commit"),
        (lambda shards: shards.extend([0] * 10_000), "limit"),
    ],
)
def test_a_manifest_that_lies_about_its_shards_is_damaged(path, edit, words):
    rewrite_manifest(path, lambda fields: edit(fields["shards"]))
    with pytest.raises(transom.Error, match=f"damaged.*{words}"):
        Collection.open(path)


@pytest.mark.parametrize("mmap", [False, True])
@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda file, other: file.unlink(), "labels 10 to 19 .* is missing"),
        (lambda file, other: shutil.copy(other, file), "damaged or replaced"),
        (lambda file, other: os.truncate(file, file.stat().st_size - 1), "damaged"),
        (lambda file, other: file.write_text("words"), "not a Transom index"),
    ],
)
def test_a_missing_swapped_or_cut_shard_is_named(path, harm, words, mmap):
    first, second, *_ = shard_files(path)
    harm(path / second, path / first)
    with pytest.raises(transom.Error, match=words) as caught:
        Collection.open(path, "w", mmap)
    assert second in str(caught.value)


def test_check_finds_an_id_in_two_shards(path, tmp_path):
    Collection.build(tmp_path / "other", [[0, 0]], [50], [7])
    (entry,) = json.loads((tmp_path / "other" / "manifest.json").read_bytes())["shards"]
    name = "shard-000001-0004.transom"
    shutil.copy(tmp_path / "other" / entry["file"], path / name)
    rewrite_manifest(path, lambda fields: fields["shards"].append(entry | {"file": name}))
    with pytest.raises(transom.Error, match="two shards hold the id 7"):
        Collection.open(path).check()


def test_damage_deep_in_a_mapped_shard_is_found_and_does_not_spread(tmp_path):
    vectors = gaussian(300, 1024)
    Collection.build(tmp_path, vectors, range(300), shard_size=300).close()
    ((name, data),) = shard_files(tmp_path).items()
    place = data.index(vectors[200].tobytes())
    (tmp_path / name).write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])
    with Collection.open(tmp_path, "w") as writer:
        for use in (writer.check, writer.compact, lambda: writer.add(vectors, range(300))):
            with pytest.raises(transom.Error, match=f"{name}: damaged"):
                use()
    assert list(shard_files(tmp_path)) == [name]


def test_a_collection_of_version_1_opens_and_changes(tmp_path):
    """Point i of 24 was built as below. A second commit deleted every sixth."""
    numbers = np.array([i for i in range(24) if i % 6])
    points = (
        line(24)[0][numbers],
        np.datetime64("2024-01-01T00:00:00") + numbers * 86400,
        [f"é{i}" for i in numbers],
        numbers % 2,
    )
    with Collection.open(shutil.copytree(VERSION_1, tmp_path / "c"), "w") as collection:
        collection.check()
        assert sizes(collection) == [10, 10]
        for column, expected in zip(collection.get(points[2]), points, strict=True):
            np.testing.assert_array_equal(column, expected)
        collection.upsert(ORIGIN, "2024-01-20", "é1", 0)
    hits = Collection.open(tmp_path / "c").search(ORIGIN, 3, ("2024-01-10", None), partition=0)
    assert found(hits) == ["é1", "é10", "é14"]
