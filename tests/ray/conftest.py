"""One Ray cluster of several nodes, on loopback, for all the tests."""

import os
import shutil
import tempfile

import pytest

# Ray reads these on import, and its processes inherit them. Sockets need a short path.
SCRATCH = tempfile.mkdtemp(prefix="ray-")
os.environ.pop("RAY_ADDRESS", None)
os.environ.update(RAY_TMPDIR=SCRATCH, RAY_AUTH_MODE="disabled", OPENBLAS_NUM_THREADS="1")
# Ray would lower its workers' priority, and a busy machine would starve them.
os.environ.update(RAY_worker_niceness="0")

import ray  # noqa: E402
from ray.cluster_utils import Cluster  # noqa: E402
from ray_archive import SHARD_SIZE, Archive  # noqa: E402

import transom.ray  # noqa: E402
from transom.ray._runtime import on_loopback  # noqa: E402

# Ray then gives up on a dead node in about two seconds.
QUICK = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 400,
    "health_check_failure_threshold": 5,
}


def pytest_unconfigure():
    shutil.rmtree(SCRATCH, ignore_errors=True)


@pytest.fixture(scope="session")
def cluster():
    """A head that takes no work, and two worker nodes."""
    with on_loopback():
        nodes = Cluster(enable_token_auth=False)
        try:
            nodes.add_node(num_cpus=0, include_dashboard=False, _system_config=QUICK)
            for _ in range(2):
                nodes.add_node(num_cpus=1)
            ray.init(nodes.address, log_to_driver=False)
            yield nodes
        finally:
            ray.shutdown()
            nodes.shutdown()


@pytest.fixture(scope="session")
def archive(cluster, tmp_path_factory):
    """Built on the cluster from Parquet files. Tests must not change it."""
    made = Archive(tmp_path_factory.mktemp("archive"))
    transom.ray.build(made.directory, made.parquet, "v", "t", None, "p", shard_size=SHARD_SIZE)
    return made


@pytest.fixture(scope="session")
def remote(archive):
    """Three parts, of which some have several shards."""
    with transom.ray.open(archive.directory, parts=3) as opened:
        yield opened
