"""The command that pip installs prints the same for a collection as for one index."""

import os
import pty
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from running import PROGRAM, PYTHON_COMMAND, InProcess, Shell, line

import transom

LABELS = {
    "integers": (lambda i: 2**60 + i // 2, 2**60 + 5, 2**60 + 14),
    "reals": (lambda i: i / 4, 2.3, 7),
    "times": (lambda i: f"2024-{1 + i % 12:02}-{1 + i // 12:02} 12:30", "2024-03", "2024-07-02"),
}


@pytest.fixture
def pip(tmp_path, monkeypatch, capfdbinary):
    monkeypatch.chdir(tmp_path)
    shell = InProcess(tmp_path, capfdbinary)
    shell.write("v.npy", line(40))
    shell.write("l.npy", np.arange(40))
    return shell


@pytest.mark.parametrize(("kind", "prefix"), [("integers", ""), ("reals", "é"), ("times", "=")])
def test_every_command_prints_what_it_does_for_an_index(pip, kind, prefix):
    label, low, high = LABELS[kind]

    def table(name, numbers, shift=0):
        rows = (f"{label(i + shift)},{prefix}{i},{prefix}{i % 3},{i},{shift}\n" for i in numbers)
        pip.write(name, "label,id,site,x,y\n" + "".join(rows))
        return f"{name} --vector-column x:y --id-column id --partition-column site"

    def same(words):
        ours, theirs = (pip.run(words.replace("INDEX", name)) for name in ("ours", "theirs"))
        assert ours.stdout.replace("ours", "theirs") == theirs.stdout
        assert ours.stderr.replace("ours", "theirs") == theirs.stderr
        return ours.stdout.splitlines()

    settings = f"{table('t.csv', range(40))} --metric ip --degree 9 --build-beam 20 --alpha 1.5"
    pip.run(f"build {settings} -o ours --shard-size 8")
    pip.run(f"build {settings} -o theirs")
    pip.write("q.npy", np.array([[1, 0], [-1, 2]], np.float32))
    pip.write("w.csv", f"from,to\n{low},\n,{high}\n")
    pip.write("ids.txt", "".join(f"{prefix}{i}\n" for i in (3, 17, 38)))
    pip.write("sites.txt", f"{prefix}1\n{prefix}2\n")
    for flags in (
        f"--from {low} --to {high} --closed left --json",
        "--windows w.csv --partitions sites.txt -k 99",
        f"--partition {prefix}2 --deny ids.txt --beam 50",
        "--allow ids.txt --max-distance 4 --recall 0.99",
        "--method prefilter --explain --threads 1",
    ):
        assert len(same(f"search INDEX q.npy {flags}")) > 3
    assert len(same(f"search INDEX q.npy --partition {prefix}7")) == 1

    for change in (
        f"add INDEX {table('new.csv', range(40, 60))}",
        f"add INDEX {table('moved.csv', range(0, 70, 7), 20)} --upsert",
        f"delete INDEX {prefix}1 {prefix}99",
        "delete INDEX --ids ids.txt",
        f"delete INDEX --to {low} --closed neither --partition {prefix}0",
        "compact INDEX",
        "check INDEX",
    ):
        same(change)
        assert len(same("search INDEX q.npy -k 99")) > 80

    (ours,), (theirs,) = pip.json("info ours"), pip.json("info theirs")
    assert ours.pop("shard_size") == 8
    assert ours.pop("shards") == len(list(Path("ours").glob("*.transom"))) > 4
    assert list(ours) == list(theirs)
    assert list(ours.values())[:13] == list(theirs.values())[:13]  # the types and settings
    same(f"delete INDEX --from {low}")
    same(f"delete INDEX --to {low}")
    assert len(same("search INDEX q.npy")) == 1
    assert "extent\tnone" in pip.run("info ours").stdout


def test_refusals_have_the_exit_codes_of_an_index(pip):
    build = "build v.npy --labels l.npy --shard-size 10"
    pip.refuses(f"{build} -o c --layout tree", "sliding", code=2)
    pip.refuses(f"{build} -o c --leaf-size 3", "--leaf-size", code=2)
    pip.refuses(f"{build} -o -", "directory", code=2)
    pip.refuses(f"{build} -o v.npy", "v.npy", "directory")
    pip.run(f"{build} -o c")
    pip.refuses("eval c origin.npy", "one index", code=2)
    pip.refuses("add c v.npy --labels l.npy --ids l.npy", "c: ids: row 0", "duplicate")
    pip.refuses("search c origin.npy --method wst", "wst")
    with transom.Collection.open("c", "w"):
        pip.refuses("delete c 1", "locked", code=4)
        pip.refuses(f"{build} -o c", "locked", code=4)
    shard = min(Path("c").glob("*.transom"))
    shard.unlink()
    pip.refuses("check c", shard.name, "missing", code=3)
    pip.write("c/manifest.json", "[]")
    pip.refuses("info c", "not a Transom collection", code=3)


def test_a_terminal_shows_progress_and_ctrl_c_leaves_no_directory(pip):
    pip.write("v.npy", np.random.default_rng(1).integers(256, size=(200_000, 32), dtype=np.uint8))
    pip.write("l.npy", np.arange(200_000))
    build = "build v.npy --labels l.npy -o c --shard-size 5000 --threads 1"
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [*PYTHON_COMMAND, *build.split()],
        stderr=theirs,
        env={**os.environ, "TERM": "xterm", "PYTHONPATH": str(Path(transom.__file__).parents[1])},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509 - no threads
    ) as process:
        os.close(theirs)
        shown = b""
        while b"%" not in shown or not list(Path("c").glob("*.transom")):
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
    os.close(ours)
    assert b"\rBuilding [" in shown
    assert process.returncode == -signal.SIGINT
    assert not Path("c").exists()


@pytest.mark.skipif(not PROGRAM, reason="needs TRANSOM_COMMAND")
def test_the_c_program_points_to_pip(pip):
    build = "build v.npy --labels l.npy --shard-size 10 -o c"
    shell = Shell(pip.directory)
    shell.refuses(build, "collection", "pip install")
    pip.run(build)
    shell.refuses("search c origin.npy", "collection", "pip install")
