import numpy as np

from bench.__main__ import main
from bench.results import Results
from bench.sets import archive
from bench.suites import scaling


def test_a_collection_is_built_scored_and_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "QUERIES", 40)
    monkeypatch.setattr(scaling, "NARROWEST", 2)
    words = ["scaling", "--points", "300", "--shards", "3", "--out", str(tmp_path / "out")]
    assert main([*words, "--prepare"]) == 0
    assert len(list((tmp_path / "cache" / "truth").rglob("*.npy"))) == 3
    assert not (tmp_path / "cache" / "indexes").exists()

    page = tmp_path / "page.md"
    page.write_text("<!-- tables: *a collection: * -->\n<!-- end -->\n")
    assert main([*words, "--seconds", "0.0005", "--attempts", "1", "--page", str(page)]) == 0
    assert len(list((tmp_path / "cache" / "indexes").rglob("*.transom"))) == 3
    defaults = Results.read(tmp_path / "out" / "points.csv").where(series=scaling.DEFAULT)
    assert [point.halvings for point in defaults if point.recall >= 0.95] == [0, 1, 2]
    assert all(row in page.read_text() for row in ("| CPU seconds ", "| 1/4 "))


def test_the_generated_set_is_mapped_and_no_block_repeats_another(monkeypatch):
    monkeypatch.setattr(archive, "BLOCK", 64)
    monkeypatch.setattr(archive, "QUERIES", 64)
    data = archive.load(200)
    assert isinstance(data.vectors.base, np.memmap)
    assert (data.vectors.dtype, data.vectors.shape) == (np.float32, (200, 96))
    assert len(np.unique(np.vstack([data.vectors, data.queries]), axis=0)) == 264
