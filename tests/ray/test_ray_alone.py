"""In a process that has no cluster."""

import re
import runpy
import socket
import subprocess
import sys

from markdown_examples import ROOT, blocks

import transom.ray

# Follows the manual's examples, while their server is up.
CHECKS = """
import http.client, json, psutil

def ask(**headers):
    connection = http.client.HTTPConnection("127.0.0.1", 8000)
    connection.request("POST", "/search", BODY, headers)
    return connection.getresponse()

hits = json.load(ask())["hits"]
assert [hit["id"] for hit in hits] == transom.Collection.open("news").search(
    **json.loads(BODY)).ids.tolist()
assert ask(Host="page.example").status == 403

ends = set()
for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
    try:
        assert not any(word.endswith("dashboard.py") for word in process.cmdline())
        for each in process.net_connections():
            ends |= {end.ip.removeprefix("::ffff:") for end in (each.laddr, each.raddr) if end}
    except psutil.NoSuchProcess:
        pass
assert ends == {"127.0.0.1"}, ends
"""


def python(code, **options):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def test_the_manuals_examples_run_on_a_local_ray_that_keeps_to_loopback(tmp_path):
    page = list(blocks(ROOT / "docs/scaling.md"))
    examples = [block.code for block in page if block.note == "not run: tests/ray runs it"]
    (body,) = re.findall(r"--data ('.*')", "".join(block.code for block in page))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    code = "\n".join([*examples, f"BODY = {body}", CHECKS]).replace("8000", port)
    done = python(code, cwd=tmp_path, timeout=300)
    assert done.returncode == 0, done.stderr


def test_without_ray_the_import_says_how_to_install_it():
    done = python("import sys; sys.modules['ray'] = None; import transom; import transom.ray")
    assert done.stderr.endswith("transom.ray needs Ray: pip install 'transom[ray]'\n")


def test_the_interface_is_as_pinned():
    """A line may be added or extended, never removed."""
    describe = runpy.run_path(ROOT / "tests/interface/test_interface.py")["describe"]
    names = sorted(transom.ray.__all__)
    lines = [line for n in names for line in describe(f"transom.ray.{n}", getattr(transom.ray, n))]
    assert lines == (ROOT / "tests/ray/interface.txt").read_text().splitlines()
