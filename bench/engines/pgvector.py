"""pgvector's HNSW with iterative scans, on a PostgreSQL server that lives as long as the engine."""

import shutil
import time
from pathlib import Path

import psutil

from bench.dataset import Dataset, Ranks
from bench.engine import Engine, Plan, Setting, ladder, padded
from bench.engines import postgres
from bench.errors import UnavailableError, require
from bench.workload import Batch

EXACT = "pgvector/exact"
MAX_EF_SEARCH = 1000
MAX_DIM = 2000
SEARCH_SETTINGS = """
SET hnsw.iterative_scan = relaxed_order;
SET hnsw.max_scan_tuples = 2000000000;
SET work_mem = '64MB';
SET max_parallel_workers_per_gather = 0;
SET enable_seqscan = off;
SET jit = off
"""
# One statement answers a batch. Adding 0 to the rank or the distance hides it from its index, so
# each plan is measured alone and pgvector gets the better one, whatever its planner would guess.
SEARCH = """
SELECT array(
    SELECT rank FROM points WHERE rank {hide_rank} >= start AND rank {hide_rank} < stop
    ORDER BY (embedding {operator} query) {hide_distance} LIMIT {k}
) FROM unnest(%b::vector[], %b::int[], %b::int[]) AS batch (query, start, stop)
"""


class Pgvector(Engine):
    threaded = False

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        self._psycopg = require("psycopg", "'psycopg[binary]'")
        self._register = require("pgvector.psycopg", "pgvector").register_vector
        if data.dim > MAX_DIM:
            raise UnavailableError(f"pgvector indexes at most {MAX_DIM} dimensions")
        self.name = f"pgvector {postgres.extension_version('vector')}, HNSW m 16, efc 64"
        self._server: postgres.Server | None = None
        self._backend: psutil.Process | None = None

    def plans(self, k: int) -> list[Plan]:
        efforts = ladder(min(k, MAX_EF_SEARCH), MAX_EF_SEARCH)
        return [Plan(EXACT), Plan("pgvector/HNSW", efforts, EXACT, fades=True)]

    def _start(self, saved: Path | None = None) -> None:
        self._server = postgres.Server(saved)
        home = str(self._server.home)
        self._db = self._psycopg.connect(host=home, user=postgres.ROLE, autocommit=True)
        self._db.execute("CREATE EXTENSION IF NOT EXISTS vector")
        self._register(self._db)
        self._backend = psutil.Process(self._db.info.backend_pid)

    def _disconnect(self) -> None:
        if self._backend:
            self._backend = None
            self._db.close()

    def build(self, folder: Path, threads: int) -> None:
        self._start()
        # pgvector's README asks for the graph to fit in memory, during the build and after it.
        megabytes = 256 + len(self.data) * (12 * self.data.dim + 1500) // 2**20
        run = self._db.execute
        run(f"ALTER SYSTEM SET shared_buffers = '{megabytes}MB'")
        run(f"SET maintenance_work_mem = '{megabytes}MB'")
        run(f"SET max_parallel_maintenance_workers = {threads - 1}")
        run(f"CREATE TABLE points (rank int, embedding vector({self.data.dim}))")
        run("ALTER TABLE points ALTER embedding SET STORAGE PLAIN")
        with self._db.cursor().copy("COPY points FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types(["int4", "vector"])
            for row in enumerate(self.data.floats):
                copy.write_row(row)
        operators = "vector_l2_ops" if self.data.metric == "l2" else "vector_ip_ops"
        run("CREATE INDEX ON points (rank)")
        run(f"CREATE INDEX ON points USING hnsw (embedding {operators})")
        run("VACUUM ANALYZE points")

    def save(self, folder: Path) -> None:
        assert self._server
        self._disconnect()
        self._server.stop()
        shutil.copytree(self._server.home, folder / "cluster")

    def load(self, folder: Path) -> None:
        self._start(folder / "cluster")
        self._db.execute(SEARCH_SETTINGS)

    def search(self, batch: Batch, setting: Setting) -> Ranks:
        exact = setting.plan.name == EXACT
        if not exact:
            self._db.execute(f"SET hnsw.ef_search = {setting.effort}")
        statement = SEARCH.format(
            hide_rank="" if exact else "+ 0",
            hide_distance="+ 0" if exact else "",
            operator="<->" if self.data.metric == "l2" else "<#>",
            k=setting.k,
        )
        columns = [list(batch.floats), batch.start.tolist(), batch.stop.tolist()]
        return padded((row[0] for row in self._db.execute(statement, columns)), setting.k)

    def cpu_seconds(self) -> float:
        if not self._server or not self._backend:
            return time.process_time()
        backend = self._backend.cpu_times()
        ended = psutil.Process(self._server.pid).cpu_times()
        workers = ended.children_user + ended.children_system
        return float(time.process_time() + backend.user + backend.system + workers)

    def close(self) -> None:
        if self._server:
            self._disconnect()
            self._server.remove()
            self._server = None
