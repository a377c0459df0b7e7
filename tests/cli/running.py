"""Runs the command in a directory of its own. TRANSOM_COMMAND names the program."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

PYTHON_COMMAND = [sys.executable, "-m", "transom"]
PROGRAM = os.environ.get("TRANSOM_COMMAND")
COMMAND = [str(Path(PROGRAM).resolve())] if PROGRAM else PYTHON_COMMAND


def line(count):
    """Point i is at (i, 0), so a search from the origin lists points in the order of their rows."""
    return np.column_stack([np.arange(count), np.zeros(count)]).astype(np.float32)


def npy(array, version=None):
    out = io.BytesIO()
    np.lib.format.write_array(out, np.asanyarray(array), version)
    return out.getvalue()


class Shell:
    def __init__(self, directory, command=COMMAND):
        self.directory = directory
        self.command = command
        self.write("origin.npy", np.zeros(2, np.float32))

    def write(self, name, content):
        if isinstance(content, str):
            content = content.encode()
        (self.directory / name).write_bytes(content if isinstance(content, bytes) else npy(content))
        return name

    def arguments(self, words):
        return [*self.command, *words.split()]

    def execute(self, arguments, stdin=b"", **options):
        done = subprocess.run(
            [*self.command, *arguments],
            cwd=self.directory,
            input=stdin,
            capture_output=True,
            timeout=300,
            check=False,
            **options,
        )
        return done.returncode, done.stdout, done.stderr

    def run(self, words, *more, code=0, **options):
        """`words` is split at spaces, and `more` is not."""
        ended, stdout, stderr = self.execute([*words.split(), *more], **options)
        assert ended == code, stderr.decode()
        return SimpleNamespace(stdout=stdout.decode(), stderr=stderr.decode())

    def refuses(self, words, *mentions, code=1, **options):
        """One line of ours, so that a sanitizer's report cannot pass for a refusal."""
        done = self.run(words, code=code, **options)
        message = done.stderr.splitlines()[-1]
        assert message.startswith("transom: ")
        assert done.stdout == ""
        for mention in mentions:
            assert mention in message

    def json(self, words, *more, **options):
        lines = self.run(words, *more, "--json", **options).stdout.splitlines()
        return [json.loads(text) for text in lines]

    def column(self, name, flags="", *more):
        """One field of every hit in x.transom, from the origin."""
        return [
            hit[name] for hit in self.json(f"search x.transom origin.npy -k 999 {flags}", *more)
        ]

    def build_line(self, count, flags="", *more):
        return self.run(f"build {self.write('line.npy', line(count))} -o x.transom {flags}", *more)


class InProcess(Shell):
    """Calls the function of pip's command, which saves starting Python for each run."""

    def __init__(self, directory, capture):
        super().__init__(directory)
        self.capture = capture

    def execute(self, arguments):
        from transom import _command  # the C program's tests need no package

        return _command.main(arguments), *self.capture.readouterr()
