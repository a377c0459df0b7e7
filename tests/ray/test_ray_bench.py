import transom.ray
from bench.__main__ import main
from bench.sets import archive
from bench.suites import cluster as suite


def test_the_benchmark_fills_in_its_tables(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("TRANSOM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(archive, "QUERIES", 40)
    monkeypatch.setattr(suite, "NARROWEST", 2)
    monkeypatch.setattr(transom.ray._runtime, "connect", lambda address: None)
    page = tmp_path / "page.md"
    page.write_text("<!-- tables: Through Ray: * -->\n<!-- end -->\n")
    words = ["cluster", "--points", "300", "--shards", "3", "--parts", "2", "--seconds", "0.001"]
    assert main([*words, "--out", str(tmp_path / "out"), "--page", str(page)]) == 0
    rows = [line for line in page.read_text().splitlines() if line.startswith(("| 1 ", "| 1/4 "))]
    assert [row.endswith(" 1.000, 1.000 |") for row in rows] == [True, True]
    assert "| 2 actors " in page.read_text()
