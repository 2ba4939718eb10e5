"""The real service, as a process of its own."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx

from testkit import clock


def bslope_command():
    if clock.environment():
        return [sys.executable, "-P", str(Path(__file__).with_name("launcher.py"))]
    return [sys.executable, "-m", "bslope"]


def clean_environment(**extra):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("BSLOPE_")}
    return inherited | clock.environment() | extra


def bslope(*arguments, cwd=None, env=None, check=True):
    """Runs a command to its end."""
    result = subprocess.run(
        [*bslope_command(), *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=clean_environment(**env or {}),
        timeout=300,
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert not check or result.returncode == 0, result.stderr
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(probe, seconds=90, pause=0.1):
    """The first truthy value of `probe`. The limit only ends a test that has hung."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            if value := probe():
                return value
        except httpx.TransportError as error:
            value = error
        assert time.monotonic() < deadline, f"gave up waiting; last saw {value!r}"
        time.sleep(pause)


def toml(tables):
    """{"volcanoes.etna": {"radius_km": 5}} as TOML. JSON's scalars and lists are TOML's too."""
    return "".join(
        f"[{name}]\n"
        + "".join(f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in keys.items())
        for name, keys in tables.items()
    )


class Service:
    """`with Service(folder, tables) as service:` starts it, and stops it as Ctrl-C would."""

    def __init__(self, folder, tables=None, *arguments, env=None, command=None):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data_dir, self.config = self.folder / "data", self.folder / "bslope.toml"
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.env = env or {}
        self.http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        command = command or bslope_command()
        self._command = [*command, "serve", "--data-dir", self.data_dir, "--port", str(self.port)]
        self._command += arguments
        self._log = self.folder / "serve.log"
        if tables:
            self.configure(tables)

    def configure(self, tables):
        self.config.write_text(toml(tables))

    def launch(self):
        with self._log.open("a") as log:
            self._launched_at = len(self.log)
            self.process = subprocess.Popen(
                self._command,
                cwd=self.folder,
                env=clean_environment(**self.env),
                stdout=log,
                stderr=log,
            )
        return self

    def start(self):
        return self.launch().wait_until_up()

    def wait_until_up(self):
        def answers():
            assert self.process.poll() is None, self.log
            if "worker" in self._command:
                return '"working"' in self.log[self._launched_at :]
            return self.http.get("/readyz").is_success

        wait_for(answers, 200)
        return self

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(90)
        except subprocess.TimeoutExpired:
            self.kill()
            raise AssertionError(f"it did not stop; its log ends: {self.log[-6000:]}") from None

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, kind, error, traceback):
        self.stop()
        self.http.close()
        if error:
            print(self.log[-6000:])

    @property
    def log(self):
        return self._log.read_text()

    def run(self, *arguments, check=True):
        """Another command on the same configuration and data folder."""
        env = self.env | {"BSLOPE_DATA_DIR": str(self.data_dir), "BSLOPE_URL": self.url}
        return bslope(*arguments, cwd=self.folder, env=env, check=check)

    def get(self, path, **parameters):
        reply = self.http.get(path, params=parameters)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def get_all(self, path, **parameters):
        """Follows Link headers, and returns the rows oldest first."""
        reply = self.http.get(path, params={"limit": 20_000} | parameters).raise_for_status()
        rows = reply.json()
        while "next" in reply.links:
            reply = self.http.get(reply.links["next"]["url"]).raise_for_status()
            rows = reply.json() + rows
        return rows

    def status(self, volcano):
        return self.get(f"/v1/volcanoes/{volcano}")

    def settled(self, volcano, events_total=None, seconds=200):
        """The status, once backfill and series are done and the count is as expected."""

        def done():
            reply = self.http.get(f"/v1/volcanoes/{volcano}")
            status = reply.json()
            busy = reply.is_error or status["backfilling"] or status["history_pending"]
            ready = not busy and status["computed_at"]
            return ready and events_total in (None, status["events_total"]) and status

        try:
            return wait_for(done, seconds)
        except AssertionError:
            raise AssertionError(f"never settled: {self.status(volcano)}") from None
