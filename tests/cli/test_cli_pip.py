"""What the command that pip installs adds: Parquet and HDF5."""

import datetime as dt
import os
from decimal import Decimal
from pathlib import Path

import h5py
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from running import PROGRAM, PYTHON_COMMAND, InProcess, Shell, line

import transom

COLUMNS = "--vector-column embedding --label-column time --partition-column project"
TIMES = [dt.datetime(2019 + i, 6, 30, 12, tzinfo=dt.timezone.utc) for i in range(4)]


class WithParquet(InProcess):
    def parquet(self, name, **columns):
        pq.write_table(pa.table(columns), self.directory / name, row_group_size=3)
        return name


@pytest.fixture
def pip(tmp_path, monkeypatch, capfdbinary):
    monkeypatch.chdir(tmp_path)
    shell = WithParquet(tmp_path, capfdbinary)
    shell.parquet(
        "commits.parquet",
        sha=["a1", "007", "=c", "d4"],
        time=pa.array(TIMES, pa.timestamp("ms", "Asia/Tokyo")),
        project=pa.array(["git", "curl", "git", "git"]).dictionary_encode(),
        embedding=line(4).tolist(),
    )
    return shell


def test_from_parquet_to_dated_answers_in_two_commands(pip):
    shell = Shell(pip.directory, PYTHON_COMMAND)
    paths = {**os.environ, "PYTHONPATH": str(Path(transom.__file__).parents[1])}
    shell.run(f"build commits.parquet {COLUMNS} --id-column sha -o x.transom", env=paths)
    found = shell.run(
        "search x.transom origin.npy --from 2020 --to 2021 --partition git", env=paths
    )
    assert found.stdout.splitlines()[1:] == ["0\t1\t\\=c\t4\t2021-06-30T12:00:00Z"]


def test_queries_and_their_filters_from_parquet(pip):
    pip.run(f"build commits.parquet {COLUMNS} -o x.transom")
    pip.parquet(
        "q.parquet",
        v=pa.array([[0, 0], [0, 0]], pa.list_(pa.float32(), 2)),
        until=[dt.date(2021, 6, 30), None],
        Project=["git", "curl"],
    )
    hits = pip.json("search x.transom q.parquet --to-column until --partition-column project")
    assert [(hit["query"], hit["id"]) for hit in hits] == [(0, 0), (0, 2), (1, 1)]


@pytest.mark.parametrize(
    ("labels", "flags", "expected"),
    [
        ([Decimal("0.10"), Decimal("19.95")], "", [0.1, 19.95]),
        ([2**63 - 1, -1], "", [2**63 - 1, -1]),
        ([0, 86400], "--time-unit s", ["1970-01-01T00:00:00Z", "1970-01-02T00:00:00Z"]),
        (["1/2/1970"] * 2, "--date-order month-first", ["1970-01-02T00:00:00Z"] * 2),
    ],
)
def test_the_flags_mean_the_same_for_parquet(pip, labels, flags, expected):
    pip.parquet("t.parquet", label=labels, e0=[0, 1], e1=[0.0, 0.0])
    pip.run(f"build t.parquet --vector-column e0:e1 -o x.transom {flags}")
    assert pip.column("label") == expected


def test_faults_in_parquet_name_the_file_and_the_place(pip):
    pip.parquet(
        "t.parquet", label=[1, None], id=[1, 2], vector=[[1.0], [2.0]], ragged=[[1], [1, 2]]
    )
    pip.write("cut.parquet", Path("t.parquet").read_bytes()[:-9])
    pip.refuses("build t.parquet -o x", "t.parquet", "'label'", "row 1")
    pip.refuses("build t.parquet -o x --vector-column ragged", "t.parquet", "row 1")
    pip.refuses("build t.parquet -o x --label-column when", "'when'", "'label', 'id'")
    pip.refuses("build commits.parquet -o x", "--label-column", "'time'")
    pip.refuses("build cut.parquet -o x", "cut.parquet")


def test_hdf5(pip):
    with h5py.File("d.hdf5", "w") as file:
        file["train"], file["test"] = line(3).astype(">f8"), line(1)
        file["meta/when"], file["meta/name"] = ["2024", "2025", "2026"], ["é", "b", "c"]
        file.create_dataset("hollow", (10**9, 1000), "f4", chunks=True)
    build = "build d.hdf5 -o x.transom --label-column /meta/when --id-column meta/name"
    pip.refuses(build, "--vector-column", "'train'")
    pip.refuses(f"{build} --vector-column hollow", "hollow", "claims")
    pip.run(f"{build} --vector-column train --label-type timestamp")
    hits = pip.json("search x.transom d.hdf5 --vector-column test --to 2025")
    assert [hit["id"] for hit in hits] == ["é", "b"]


@pytest.mark.skipif(not PROGRAM, reason="needs TRANSOM_COMMAND")
def test_the_c_program_points_to_pip(pip):
    shell = Shell(pip.directory)
    shell.refuses("build commits.parquet -o x", "Parquet", "pip install")
