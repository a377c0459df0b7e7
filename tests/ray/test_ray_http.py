import http.client
import json
import shutil
import socket
import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from ray_archive import DIM, POINTS

import transom
import transom.ray
from transom.ray import _application, _messages, _runtime

TOKEN = "a-token-for-these-tests"
QUERY = [0.5] * DIM


@pytest.fixture(scope="module")
def server(archive, tmp_path_factory):
    directory = shutil.copytree(archive.directory, tmp_path_factory.mktemp("served") / "copy")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        # The failure must leave nothing behind that stops the next attempt.
        with pytest.raises(RuntimeError, match=f"^Failed to bind to address '127.0.0.1:{port}'"):
            transom.ray.serve(directory, port=port)
    limits = {"max_body": 100_000, "max_batch": 50, "max_k": 20}
    with transom.ray.serve(directory, port=port, token=TOKEN, parts=1, **limits) as serving:
        assert serving.url == f"http://127.0.0.1:{port}"
        yield SimpleNamespace(port=port, directory=directory)
    with pytest.raises(ConnectionError):
        ask(SimpleNamespace(port=port), "/health")


def ask(server, path, body=None, authorization=f"Bearer {TOKEN}"):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    try:
        body = json.dumps(body) if isinstance(body, dict) else body
        headers = {"Authorization": authorization} if authorization else {}
        connection.request("GET" if body is None else "POST", path, body, headers)
        response = connection.getresponse()
        return response.status, json.loads(response.read())
    finally:
        connection.close()


def test_search_gives_the_hits_of_one_index(archive, server):
    queries = archive.queries[:50]
    window = [end[:50].astype(str).tolist() for end in archive.windows(1)]
    arguments = {"k": 20, "window": window, "closed": "left", "partition": "blå", "deny": [0]}
    arguments["method"] = "prefilter"
    status, reply = ask(server, "/search", {"queries": queries.tolist(), **arguments})
    hits = archive.index.search(queries, **arguments)
    assert (status, [len(row) for row in reply["hits"]]) == (200, hits.counts.tolist())
    for query, row in enumerate(reply["hits"]):
        for place, hit in enumerate(row):
            id, distance, label = (c[query, place] for c in (hits.ids, hits.distances, hits.labels))
            assert hit == {"id": id, "distance": distance, "label": f"{label}Z"}


def test_one_query_gives_one_list(archive, server):
    status, reply = ask(
        server, "/search", {"queries": archive.vectors[7].tolist(), "explain": True}
    )
    assert (status, len(reply["hits"]), reply["hits"][0]["id"]) == (200, 10, 7)
    assert reply["explanation"]["distances"] > 0


def test_count_and_health(archive, server):
    assert ask(server, "/health") == (200, {"status": "ok", "count": POINTS})
    assert ask(server, "/count", {"window": None}) == (200, {"count": POINTS})
    window = [["2024-02", "2024-07-04"], None]
    expected = archive.index.count(window).tolist()
    assert ask(server, "/count", {"window": window}) == (200, {"count": expected})


@pytest.mark.parametrize(
    ("path", "body", "status", "complaint"),
    [
        ("/search", {"queries": [QUERY] * 51}, 413, "a batch of 51 is over the limit of 50"),
        ("/count", {"window": [["2024"] * 51, None]}, 413, "window: a batch of 51"),
        ("/count", {"partition": ["red"] * 51}, 413, "partition: a batch of 51"),
        ("/search", b" " * 100_001, 413, "over the limit of 100000 bytes"),
        ("/search", [b" " * 60_000] * 2, 413, "over the limit of 100000 bytes"),  # sent in chunks
        ("/search", {"queries": QUERY, "k": 21}, 400, "k: 21 is over the limit of 20"),
        ("/search", {"queries": QUERY, "k": 0}, 400, "k must be"),
        ("/search", {"queries": QUERY, "k": "5"}, 400, "k must be an integer"),
        ("/search", {"queries": QUERY, "beam": 201}, 400, "beam: 201 is over the limit"),
        ("/search", {"queries": QUERY, "threads": 99}, 400, "unknown field 'threads'"),
        ("/search", {"queries": QUERY, "explain": "no"}, 400, "explain must be true or false"),
        ("/search", {"queries": QUERY, "method": "\ud800"}, 400, "method"),
        ("/search", {"queries": QUERY, "window": ["soon", None]}, 400, "soon"),
        ("/search", {"queries": QUERY[:3]}, 400, "queries"),
        ("/search", {"queries": [QUERY, ["x"] * DIM]}, 400, "row 1 is not a vector"),
        ("/search", {"queries": [1e300] * DIM}, 400, "too large for float32"),
        ("/search", {"queries": [np.nan] * DIM}, 400, "not JSON: it has NaN"),
        ("/search", {}, 400, "queries must be"),
        ("/search", b'{"k": 1, "k": 2}', 400, "'k' is given twice"),
        ("/search", b'{"queries": [', 400, "not JSON"),
        ("/search", b"\xff\xfe\xfd", 400, "not JSON"),
        ("/search", b"[" * 90_000, 400, "nested too deeply"),
        ("/count", b"[]", 400, "must be a JSON object"),
        ("/search", None, 405, "/search takes POST"),
        ("/delete", {}, 404, "unknown path '/delete'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_request_is_told_the_cause(server, path, body, status, complaint):
    answered, reply = ask(server, path, body)
    assert answered == status
    assert complaint in reply["error"]


@pytest.mark.parametrize("field", _messages._SEARCH_FIELDS)
def test_no_kind_of_value_in_any_field_is_the_servers_fault(server, field):
    for value in (True, -(10**400), 1.5, "\0", [], [[[]]], [None, {}], [10**400] * DIM, {"a": 1}):
        status, reply = ask(server, "/search", {"queries": QUERY, field: value})
        assert (status, next(iter(reply))) in ((200, "hits"), (400, "error")), value


@pytest.mark.parametrize("authorization", ["", "Bearer", f"Bearer {TOKEN}x", f"Basic {TOKEN}", "é"])
def test_every_path_needs_the_token(server, authorization):
    for path, body in (("/health", None), ("/count", {}), ("/search", {"queries": QUERY})):
        status, reply = ask(server, path, body, authorization)
        assert (status, list(reply)) == (401, ["error"])


def test_nothing_listens_beyond_loopback(server):
    processes = psutil.Process().children(recursive=True)
    listening = set()
    for process in [psutil.Process(), *processes]:
        try:
            listening |= {c.laddr for c in process.net_connections() if c.status == "LISTEN"}
        except psutil.NoSuchProcess:
            continue
    assert ("127.0.0.1", server.port) in listening
    assert {address.ip.removeprefix("::ffff:") for address in listening} == {"127.0.0.1"}


def test_a_running_serve_with_another_address_is_refused(server):
    with pytest.raises(ValueError, match=f"Ray Serve is running .* port={server.port}"):
        transom.ray.serve(server.directory, port=server.port - 1)


def test_it_follows_commits(server):
    with transom.Collection.open(server.directory, "w") as writer:
        left = POINTS - writer.delete_window((None, "2024-06"))
    deadline = time.monotonic() + 60
    while ask(server, "/health")[1]["count"] != left:
        assert time.monotonic() < deadline
        time.sleep(0.1)


# ---- Without a server ----------------------------------------------------------------------------


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "localhost.example"])
def test_any_host_but_loopback_needs_a_token(tmp_path, monkeypatch, host):
    class ConnectedError(Exception):
        pass

    def stop(address):
        raise ConnectedError

    # Nothing is bound, whether or not the guard holds.
    monkeypatch.setattr(_runtime, "connect", stop)
    transom.Collection.build(tmp_path, [[0.0]], [0])
    with pytest.raises(ValueError, match="is not loopback, so a token is needed"):
        transom.ray.serve(tmp_path, host=host)
    for weak in ("", "short", " " * 20, b"x" * 20):
        with pytest.raises(ValueError, match="token must be text of 16"):
            transom.ray.serve(tmp_path, host=host, token=weak)
    with pytest.raises(ConnectedError):
        transom.ray.serve(tmp_path, host=host, token=TOKEN)
    with pytest.raises(ConnectedError):
        transom.ray.serve(tmp_path)


def test_without_a_token_only_loopback_is_admitted():
    def admit(client, host):
        request = SimpleNamespace(client=SimpleNamespace(host=client), headers={"host": host})
        _application.admit(request, None)

    for host in ("127.0.0.1:8000", "localhost", "[::1]:80"):
        admit("127.0.0.1", host)
    for refused in (("192.0.2.1", "localhost"), ("::1", "page.example"), ("::1", "["), ("::1", "")):
        with pytest.raises(_messages.RefusalError, match="only requests from and to loopback"):
            admit(*refused)


def test_an_unreachable_part_is_a_503_that_names_it():
    class Unreachable:
        def __len__(self):
            raise transom.ray.UnreachableError("labels 1 to 2")

    response = _application.Application._answer(
        SimpleNamespace(_collection=Unreachable()), "/health", b""
    )
    assert (response.status_code, json.loads(response.body)) == (503, {"error": "labels 1 to 2"})


def test_text_ids_and_infinities_make_strict_json():
    index = transom.Index.build([[0.0], [3e38]], [-np.inf, 1.5], ['"a"', "b"])
    reply = _messages.search(index, b'{"queries": [0]}', _messages.Limits(100, 1, 5))
    assert json.loads(json.dumps(reply, allow_nan=False))["hits"] == [
        {"id": '"a"', "distance": 0, "label": "-inf"},
        {"id": "b", "distance": "inf", "label": 1.5},
    ]
