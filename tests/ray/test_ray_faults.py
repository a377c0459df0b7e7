import contextlib
import os
import re
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from ray_archive import assert_same_hits, whereabouts

import transom
import transom.ray
from transom.ray import _dispatch


@contextlib.contextmanager
def steady_queries(archive, remote):
    """Two threads check exact searches from before the block until after it."""
    arguments = {"k": 50, "window": archive.windows(300), "method": "prefilter"}
    expected = archive.index.search(archive.queries, **arguments)
    started, ending = threading.Event(), threading.Event()

    def check_until_the_end():
        last = False
        while not last:
            last = ending.is_set()
            assert_same_hits(remote.search(archive.queries, **arguments, threads=1), expected)
            started.set()

    with ThreadPoolExecutor(2) as pool:
        clients = [pool.submit(check_until_the_end) for _ in range(2)]
        try:
            assert started.wait(60)
            yield
        finally:
            ending.set()
        for client in clients:
            client.result()


@contextlib.contextmanager
def frozen(process):
    os.kill(process, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(process, signal.SIGCONT)


def test_killing_an_actor_loses_no_query(archive, remote):
    ((process, _),) = whereabouts(remote)[1]
    with steady_queries(archive, remote):
        os.kill(process, signal.SIGKILL)
    assert whereabouts(remote)[1][0][0] != process


def test_killing_a_worker_node_loses_no_query(cluster, archive, remote):
    ((_, doomed),) = whereabouts(remote)[1]
    (node,) = (node for node in cluster.worker_nodes if node.node_id == doomed)
    with steady_queries(archive, remote):
        cluster.remove_node(node, allow_graceful=False)
    cluster.add_node(num_cpus=1)
    homes = {node for ((_, node),) in whereabouts(remote)}
    assert not homes & {doomed, cluster.head_node.node_id}


def test_replicas_stand_in_for_each_other_and_silence_ends_in_an_error(archive, monkeypatch):
    with transom.ray.open(archive.directory, replicas=2) as remote:
        (((one, node), (other, other_node)),) = whereabouts(remote)
        assert node != other_node
        monkeypatch.setattr(_dispatch, "_PATIENCE_SECONDS", 0.3)
        for silent in (one, other):
            with frozen(silent), steady_queries(archive, remote):
                pass
        monkeypatch.setattr(remote._handle, "_run", with_timeout(remote, 0.5))
        with frozen(one), frozen(other), pytest.raises(transom.ray.UnreachableError) as error:
            remote.search(archive.queries)
    ends = archive.labels.min(), archive.labels.max()
    assert "labels {} to {} ".format(*ends) in str(error.value)
    assert "gave no answer within the timeout of 0.5 s" in str(error.value)


def with_timeout(remote, seconds):
    """A timeout that short could not be given to `open`, whose actors take longer to start."""
    return lambda requests: _dispatch.run(remote._groups, seconds, remote._closed, requests)


def test_one_silent_part_fails_only_the_queries_that_need_it(archive, remote, monkeypatch):
    ((process, _),) = whereabouts(remote)[0]
    december = {"window": ("2024-12", None), "method": "prefilter"}
    with frozen(process):
        expected = archive.index.search(archive.queries, **december)
        assert_same_hits(remote.search(archive.queries, **december), expected)
        monkeypatch.setattr(remote._handle, "_run", with_timeout(remote, 0.5))
        for call in (remote.count, lambda: remote.search(archive.queries)):
            with pytest.raises(transom.ray.UnreachableError, match=r"labels 2024-01-01T00:00:00"):
                call()


def test_a_lost_or_damaged_file_is_named_with_its_range_until_it_is_back(archive, tmp_path):
    directory = shutil.copytree(archive.directory, tmp_path / "copy")
    file = sorted(directory.glob("*.transom"))[-1]
    complaint = f"to {archive.labels.max()} .* cannot be opened: .*{re.escape(file.name)}"
    with transom.ray.open(directory, parts=1) as remote:
        (((process, _),),) = whereabouts(remote)
        contents = file.read_bytes()
        file.unlink()
        os.kill(process, signal.SIGKILL)
        with pytest.raises(transom.ray.UnreachableError, match=complaint):
            remote.count()
        file.write_bytes(contents[:5000])
        with pytest.raises(transom.ray.UnreachableError, match=complaint):
            remote.count()
        file.write_bytes(contents)
        assert remote.count() == len(archive.labels)
