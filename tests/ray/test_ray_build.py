import os
import signal
import time

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
import ray
import ray.data
from ray_archive import POINTS, SHARD_SIZE, assert_same_hits, table, write_parquet

import transom
import transom.ray
from transom.ray import _sources, _staging, _tasks

pytestmark = pytest.mark.usefixtures("cluster")
VECTORS = np.random.default_rng(2).standard_normal((900, 4), np.float32)
LABELS = np.random.default_rng(3).permutation(900)


def sizes(directory):
    return [shard["count"] for shard in transom.Collection.open(directory).info()["shards"]]


def assert_holds(directory, *points, **options):
    collection = transom.Collection.open(directory)
    collection.check()
    index = transom.Index.build(*points, **options)
    assert len(collection) == len(index)
    arguments = {"queries": points[0][:20], "k": len(index), "method": "prefilter"}
    assert_same_hits(collection.search(**arguments), index.search(**arguments))


def build(folder, **options):
    options = {"shard_size": 300, **options}
    transom.ray.build(folder / "built", folder / "input", "v", "t", **options)


def test_sampled_bounds_give_even_shards_and_no_work_is_left_behind(archive):
    counts = sizes(archive.directory)
    assert len(counts) == -(-POINTS // SHARD_SIZE)
    np.testing.assert_allclose(counts, POINTS / len(counts), rtol=0.06)
    assert [path for path in archive.directory.iterdir() if path.is_dir()] == []
    transom.Collection.open(archive.directory).check()


def test_skew_and_heavy_ties_give_even_shards_but_for_the_ties(tmp_path):
    rng = np.random.default_rng(4)
    labels = np.sort(np.concatenate([rng.lognormal(0, 8, 25_000), np.full(15_000, 1.0)]))
    vectors = rng.integers(0, 256, (len(labels), 2), np.uint8)
    write_parquet(tmp_path / "input", 4, v=vectors, t=labels)
    build(tmp_path, shard_size=7000, degree=8)
    counts = sorted(sizes(tmp_path / "built"))
    assert (sum(counts), counts[-1]) == (len(labels), 15_000)
    assert 0.6 * 7000 < counts[0] <= counts[-2] < 1.06 * 7000


def test_the_driver_learns_only_a_sample_of_the_labels(archive, tmp_path, monkeypatch):
    received, get = [], ray.get
    monkeypatch.setattr(ray, "get", lambda call: received.append(get(call)) or received[-1])
    transom.ray.build(tmp_path, archive.parquet, "v", "t", shard_size=20_000, degree=8)
    assert 0 < len(ray.cloudpickle.dumps(received)) < archive.labels.nbytes / 3


def test_a_dataset_builds_and_resumes_however_its_blocks_come(tmp_path):
    ids, tenants = [f"doc {row:03}" for row in range(900)], np.arange(900) % 3
    rows = table(v=VECTORS, t=LABELS // 9, i=ids, p=tenants)
    arguments = {"vector": "v", "label": "t", "id": "i", "partition": "p", "metric": "cosine"}
    with pytest.raises(KeyboardInterrupt):
        transom.ray.build(
            tmp_path, ray.data.from_arrow(rows), **arguments, shard_size=300, progress=interrupt
        )
    kept = finished(tmp_path)
    blocks = ray.data.from_arrow([rows[500:], rows[:0], rows[:500]])
    # Ray turns a batch of NumPy rows into its own tensor type.
    tensors = blocks.map_batches(lambda batch: {**batch, "v": np.stack(batch["v"])}, batch_size=250)
    transom.ray.build(tmp_path, tensors, **arguments, shard_size=300)
    assert kept <= published(tmp_path)
    assert_holds(tmp_path, VECTORS, LABELS // 9, ids, tenants, metric="cosine")
    with pytest.raises(ValueError, match="a block of the Dataset: the table has no column 'x'"):
        transom.ray.build(tmp_path, blocks, "x", "t", "i")
    with pytest.raises(ValueError, match="id: a Ray Dataset has no fixed order"):
        transom.ray.build(tmp_path, blocks, "v", "t")


def test_rows_are_numbered_across_row_groups_and_partition_folders(tmp_path, monkeypatch):
    monkeypatch.setattr(_sources, "_PIECE_BYTES", 1)
    for number, rows in enumerate(np.split(np.arange(900), [500, 500])):
        (folder := tmp_path / "input" / f"site=s{number}").mkdir(parents=True)
        columns = table(x=VECTORS[rows, 0], y=VECTORS[rows, 1], t=LABELS[rows])
        pyarrow.parquet.write_table(columns, folder / "0.parquet", row_group_size=200)
    (tmp_path / "input" / "_SUCCESS").touch()
    transom.ray.build(tmp_path / "built", tmp_path / "input", ["x", "y"], "t", partition="site")
    assert_holds(tmp_path / "built", VECTORS[:, :2], LABELS)
    with transom.Collection.open(tmp_path / "built", "w") as collection:
        assert collection.count(partition="s2") == 400
        collection.add([0, 0], 5, partitions="s0")
        assert 900 in collection


# ---- Interruptions -------------------------------------------------------------------------------


def interrupt(_):
    raise KeyboardInterrupt


def identities(paths):
    return {(path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def finished(directory):
    found = identities(directory.glob("*/shard-*.transom"))
    assert found
    return found


def published(directory):
    return identities(directory.glob("*.transom"))


def interrupted(folder):
    """Stops a build once it has made all its shards."""
    write_parquet(folder / "input", 2, v=VECTORS, t=LABELS)
    with pytest.raises(KeyboardInterrupt):
        build(folder, progress=lambda done: done == 1 and interrupt(done))
    return finished(folder / "built")


def test_a_build_resumes_and_the_old_collection_stands_until_it_ends(tmp_path):
    transom.Collection.build(tmp_path / "built", VECTORS[:5], LABELS[:5])
    kept = interrupted(tmp_path)
    with transom.Collection.open(tmp_path / "built", "w") as old:
        assert len(old) == 5
    damaged = next((tmp_path / "built").glob("*/shard-*.transom"))
    kept -= identities([damaged])
    contents = bytearray(damaged.read_bytes())
    contents[len(contents) // 2] ^= 1
    damaged.write_bytes(contents)
    (damaged.parent / "input-of-a-killed-driver").mkdir()
    build(tmp_path)
    assert len(kept) == 2
    assert kept < published(tmp_path / "built")
    assert_holds(tmp_path / "built", VECTORS, LABELS)


def test_a_resumed_build_keeps_no_shard_of_other_input(tmp_path):
    kept = interrupted(tmp_path)
    file = tmp_path / "input" / "1.parquet"
    before, changed = file.stat(), VECTORS.copy()
    changed[-1, 0] += 1
    write_parquet(tmp_path / "input", 2, v=changed, t=LABELS)
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    build(tmp_path)
    assert len(kept & published(tmp_path / "built")) == 2
    assert_holds(tmp_path / "built", changed, LABELS)


@pytest.mark.parametrize(
    "options", [{"metric": "ip"}, {"seed": 1}, {"alpha": 1.4}, {"id": "t"}, {"partition": "t"}]
)
def test_a_resumed_build_keeps_no_shard_of_other_options(tmp_path, options):
    kept = interrupted(tmp_path)
    build(tmp_path, **options)
    assert not kept & published(tmp_path / "built")


def test_a_task_whose_worker_is_killed_runs_again(tmp_path):
    def die_once(flag, result):
        if not flag.exists():
            flag.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return result

    assert _tasks.run(die_once, [(tmp_path / "died", i) for i in range(4)]) == [0, 1, 2, 3]


def test_a_failed_task_stops_the_rest_and_none_runs_on(tmp_path):
    def fail_first(number):
        if number == 0:
            raise ValueError("the first")
        time.sleep(0.2)
        (tmp_path / str(number)).touch()

    with pytest.raises(ValueError, match=r"^the first$"):
        _tasks.run(fail_first, [(number,) for number in range(1000)])
    ran = set(tmp_path.iterdir())
    _tasks.run(lambda: time.sleep(0.3), [(), ()])
    assert set(tmp_path.iterdir()) == ran
    assert len(ran) < 500


def test_a_shard_that_a_late_task_replaces_is_published_as_it_is(tmp_path):
    def replace_with_twin(_):
        (file,) = (tmp_path / "built").glob("*/shard-*.transom")
        transom.Index.build(VECTORS, LABELS, seed=5).save(file)

    write_parquet(tmp_path / "input", 1, v=VECTORS, t=LABELS)
    build(tmp_path, shard_size=900, progress=replace_with_twin)
    assert_holds(tmp_path / "built", VECTORS, LABELS)


def test_a_build_takes_the_writers_lock(tmp_path):
    write_parquet(tmp_path / "input", 1, v=VECTORS, t=LABELS)
    transom.Collection.build(tmp_path / "built", VECTORS, LABELS)
    writer = transom.Collection.open(tmp_path / "built", "w")
    with writer, pytest.raises(transom.Error, match="locked"):
        build(tmp_path)


# ---- Bad input -----------------------------------------------------------------------------------


@pytest.mark.parametrize("kind", [int, str])
@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        (899, r"ids: '?7'? is a duplicate: it is in .*0\.parquet and in .*2\.parquet"),
        (8, r"0\.parquet: ids: row 8 is a duplicate of row 7"),
    ],
)
def test_a_duplicate_id_is_refused(tmp_path, monkeypatch, kind, row, complaint):
    monkeypatch.setattr("transom.ray._build._IDS_PER_TASK", 200)
    ids = [kind(7 if id == row else id) for id in range(900)]
    write_parquet(tmp_path / "input", 3, v=VECTORS, t=np.arange(900), i=ids)
    with pytest.raises(ValueError, match=complaint):
        build(tmp_path, id="i")
    assert not (tmp_path / "built").exists()


@pytest.mark.parametrize(
    ("second", "complaint"),
    [
        ({"v": VECTORS[:2, :3], "t": [1, 2]}, r"1\.parquet has 3 x float32 .*0\.parquet has 4 x"),
        ({"v": VECTORS[:2], "t": [1.0, 2.0]}, r"1\.parquet has .* float64 labels"),
        ({"v": VECTORS[:2], "t": [1, None]}, r"1\.parquet: column 't': row 1 is missing"),
        ({"v": VECTORS[:2] * [[1], [np.nan]], "t": [1, 2]}, r"1\.parquet: vectors: row 1 "),
        ({"v": VECTORS[:2]}, r"1\.parquet has no column 't'; it has 'v'"),
        (None, r"cannot be read as Parquet: .*1\.parquet"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_lost(tmp_path, second, complaint):
    transom.Collection.build(tmp_path / "built", VECTORS[:5], LABELS[:5])
    before = sorted((tmp_path / "built").iterdir())
    file = write_parquet(tmp_path / "input", 1, v=VECTORS, t=LABELS) / "1.parquet"
    if second is None:
        file.write_text("not Parquet")
    else:
        pyarrow.parquet.write_table(table(**second), file)
    with pytest.raises(ValueError, match=complaint):
        build(tmp_path)
    assert sorted((tmp_path / "built").iterdir()) == before


def test_bad_arguments_are_refused(tmp_path):
    with pytest.raises(FileNotFoundError):
        build(tmp_path)
    (tmp_path / "input").mkdir()
    for options, complaint in [
        ({}, "source: it has no rows"),
        ({"metric": "manhattan"}, "metric"),
        ({"shard_size": 0}, "shard_size"),
        ({"threads": -1}, "threads"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            build(tmp_path, **options)
    with pytest.raises(TypeError, match="source must be a Ray Dataset or the path"):
        transom.ray.build(tmp_path / "built", VECTORS, "v", "t")
    assert not (tmp_path / "built").exists()


def test_a_node_that_lacks_the_directory_says_so(tmp_path):
    columns = _staging.Columns("v", "t", None, None, 10)
    with pytest.raises(FileNotFoundError, match="a node cannot see the directory"):
        _staging.stage(table(v=VECTORS, t=LABELS), columns, "", 0, tmp_path / "absent")
