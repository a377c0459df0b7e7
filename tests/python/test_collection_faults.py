"""A commit that spans shards is whole or absent, whatever fails and whenever its writer dies."""

import contextlib
import errno
import itertools
import multiprocessing
import os
import shutil
import signal
import sys
import threading
import time

import numpy as np
import pytest
from brute_force import ORIGIN, line

from transom import Collection

SOAK = bool(os.environ.get("TRANSOM_SOAK"))
FORK = multiprocessing.get_context("fork")
# tests/c/test_faults.c looks inside the first three.
STEPS = {"Handle.save", "append", "open_at", "open", "BufferedWriter.flush", "fsync", "replace"}
STEPS |= {"unlink", "listdir", "scandir"}


@contextlib.contextmanager
def watching(hear):
    """Tells `hear` of each call that touches files, just before it is made."""

    def profile(frame, event, function):
        if event == "c_call" and function.__qualname__ in STEPS:
            hear(function.__qualname__)

    sys.setprofile(profile)
    try:
        yield
    finally:
        sys.setprofile(None)


def striking(step, fault):
    steps = itertools.count()
    return watching(lambda name: next(steps) == step and fault())


def fill_the_disk():
    raise OSError(errno.ENOSPC, "the disk is full")


def contents(collection):
    hits = collection.search(ORIGIN, 9999, method="prefilter")
    return [column[: hits.counts].tolist() for column in (hits.ids, hits.distances, hits.labels)]


def assert_tidy(path):
    listed = [shard["file"] for shard in Collection.open(path).info()["shards"]]
    assert {file.name for file in path.iterdir()} == {*listed, "manifest.json", "writer.lock"}


def change(path):
    """Drops a shard, appends to two, splits one and starts another."""
    writer = Collection.open(path, "w")
    writer.delete_window((None, 209))
    writer.delete(500)
    writer.upsert(np.ones((120, 2)), range(600, 720), [599, *range(1000, 1119)])
    writer.add(np.ones((150, 2)), [2000] * 150, range(2000, 2150))
    return writer


OPERATIONS = {
    "commit": lambda path: change(path).commit,
    "compact": lambda path: change(path).compact,
    "build": lambda path: lambda: Collection.build(path, *line(9), shard_size=5).close(),
}


class Scene:
    """An operation, and what a run of it without faults does."""

    def __init__(self, directory, operation):
        self.original, self.path = directory / "original", directory / "c"
        self.operation = operation
        self.before = contents(Collection.build(self.original, *line(800), shard_size=200))
        self.reset()
        self.steps = []
        run = self.prepare()
        with watching(self.steps.append):
            run()
        self.after = contents(Collection.open(self.path))

    def prepare(self):
        return OPERATIONS[self.operation](self.path)

    def steps_to_strike(self):
        """Every step of a commit. The other operations end in the same ones."""
        return range(0, len(self.steps), 1 if SOAK or self.operation == "commit" else 4)

    def reset(self):
        shutil.rmtree(self.path, ignore_errors=True)
        shutil.copytree(self.original, self.path)

    def assert_whole(self, step):
        """Replacing the manifest is the commit."""
        reader = Collection.open(self.path)
        reader.check()
        done = step > self.steps.index("replace")
        assert contents(reader) == (self.after if done else self.before), step


@pytest.fixture(params=OPERATIONS)
def scene(request, tmp_path):
    return Scene(tmp_path, request.param)


def test_a_commit_is_durable_before_any_old_file_goes(tmp_path):
    steps = Scene(tmp_path, "commit").steps
    assert (steps.count("append"), steps.count("Handle.save")) == (2, 3)
    order = [step for step in steps if step not in ("open", "open_at", "listdir", "scandir")]
    # Each shard syncs itself. The first unlink is of any old draft.
    assert order[5:10] == ["unlink", "BufferedWriter.flush", "fsync", "replace", "fsync"]
    assert order[10:] == ["unlink"] * 3


def test_a_failure_at_each_step_loses_nothing_and_can_be_tried_again(scene):
    for step in scene.steps_to_strike():
        scene.reset()
        run = scene.prepare()
        try:
            with striking(step, fill_the_disk):
                run()
        except OSError:
            scene.assert_whole(step)
            run()
            assert_tidy(scene.path)
        else:
            assert step > scene.steps.index("replace")  # it only failed to clear away
        assert contents(Collection.open(scene.path)) == scene.after


def test_a_kill_at_each_step_leaves_a_whole_commit_and_the_next_writer_clears_away(scene):
    def die_at(step):
        run = scene.prepare()
        with striking(step, lambda: os.kill(os.getpid(), signal.SIGKILL)):
            run()

    for step in scene.steps_to_strike():
        scene.reset()
        process = FORK.Process(target=die_at, args=(step,))
        process.start()
        process.join()
        assert process.exitcode == -signal.SIGKILL
        scene.assert_whole(step)
        with Collection.open(scene.path, "w") as writer:
            assert_tidy(scene.path)
            # A commit that the dead writer appended must not come back with this one.
            expected = len(writer) - writer.delete([300, 501])
        assert len(Collection.open(scene.path)) == expected


# ---- Readers beside a writer ---------------------------------------------------------------------

POINTS = 60


def move_everything(writer, number):
    """Gives every point a new label, and the vector (number, 0)."""
    labels = np.random.default_rng(number).integers(0, 100, POINTS) + 10 * number
    writer.upsert(np.tile([number, 0], (POINTS, 1)), labels, range(POINTS))


def whole_round(collection):
    ids, distances, _ = contents(collection)
    assert sorted(ids) == list(range(POINTS))
    assert len(set(distances)) == 1
    return round(distances[0] ** 0.5)


def test_readers_see_whole_commits_of_a_writer_that_is_killed_at_random(tmp_path):
    def write(committed):
        writer = Collection.open(tmp_path, "w")
        for number in itertools.count(whole_round(writer) + 1):
            move_everything(writer, number)
            writer.commit()
            committed.value = number

    Collection.build(tmp_path, np.zeros((POINTS, 2)), range(POINTS), shard_size=15)
    readers = [Collection.open(tmp_path, mmap=mmap) for mmap in (False, True)]
    random, committed = np.random.default_rng(0), FORK.RawValue("q", 0)
    for _ in range(200 if SOAK else 6):
        goal = committed.value + 2
        process = FORK.Process(target=write, args=(committed,))
        process.start()
        try:
            while committed.value < goal:
                assert process.is_alive()
                for reader in readers:
                    least = committed.value
                    reader.refresh()
                    assert whole_round(reader) >= least
            time.sleep(random.uniform(0, 0.02))
        finally:
            process.kill()
            process.join()
        last = whole_round(Collection.open(tmp_path, mmap=False))
        assert last - committed.value in (0, 1)
        committed.value = last


def test_searches_on_another_thread_see_whole_batches(tmp_path):
    def write():
        for number in range(1, 21):
            move_everything(collection, number)

    collection = Collection.build(tmp_path, np.zeros((POINTS, 2)), range(POINTS), shard_size=15)
    writer = threading.Thread(target=write)
    writer.start()
    while writer.is_alive():
        whole_round(collection)
    assert whole_round(collection) == 20
