"""A private PostgreSQL server, run by the programs that `pg_config` on the PATH names."""

import os
import pwd
import shutil
import subprocess
import tempfile
from pathlib import Path

from bench.errors import BenchError, UnavailableError

ROLE = "postgres"
ADVICE = "install conda-forge's postgresql and pgvector, or your system's, and put them on the PATH"


def _folder(kind: str) -> Path:
    if not shutil.which("pg_config"):
        raise UnavailableError(f"no pg_config: {ADVICE}")
    answer = subprocess.run(["pg_config", f"--{kind}"], capture_output=True, text=True, check=False)
    return Path(answer.stdout.strip())


def extension_version(name: str) -> str:
    control = _folder("sharedir") / "extension" / f"{name}.control"
    if not control.exists():
        raise UnavailableError(f"no {control}: {ADVICE}")
    return control.read_text().partition("default_version = '")[2].partition("'")[0]


class Server:
    """It lives in a temporary folder that only its user can enter, and listens on no port."""

    def __init__(self, saved: Path | None = None) -> None:
        # PostgreSQL refuses to run as root.
        self._user = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        self.home = Path(tempfile.mkdtemp(prefix="transom-pg-"))
        if saved:
            shutil.copytree(saved, self.home, dirs_exist_ok=True)
        if self._user:
            for path in (self.home, *self.home.rglob("*")):
                os.chown(path, self._user.pw_uid, self._user.pw_gid)
        if not saved:
            self._run("initdb", "--auth=trust", f"--username={ROLE}", "--locale=C", "--no-sync")
        options = f"-c listen_addresses='' -k '{self.home}'"
        self._run("pg_ctl", "start", "--log", str(self.home / "log"), "--options", options)

    @property
    def pid(self) -> int:
        return int((self.home / "postmaster.pid").read_text().split()[0])

    def stop(self) -> None:
        if (self.home / "postmaster.pid").exists():
            self._run("pg_ctl", "stop")

    def remove(self) -> None:
        self.stop()
        shutil.rmtree(self.home)

    def _run(self, program: str, *arguments: str) -> None:
        result = subprocess.run(
            [_folder("bindir") / program, "--pgdata", self.home, *arguments],
            user=self._user.pw_uid if self._user else None,
            group=self._user.pw_gid if self._user else None,
            cwd=self.home,
            capture_output=True,
            text=True,
            check=False,
        )
        if result.returncode:
            raise BenchError(f"{program} in {self.home}: {result.stderr.strip()}")
