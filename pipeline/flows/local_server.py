"""A real Prefect server on loopback that lives as long as the process that started it.

The temporary server that Prefect starts by itself runs no scheduler.
"""

import os
import runpy
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import httpx

from pipeline.errors import MarkrecapError

_HOST = "127.0.0.1"
_USUAL_PORT = 4200
_START_SECONDS = 300
_STOP_SECONDS = 20


@contextmanager
def local_server() -> Iterator[str]:
    """Start the server, yield the address of its API, and stop it afterwards."""
    port = _free_port()
    url = f"http://{_HOST}:{port}/api"
    command = [sys.executable, "-P", "-m", __name__, "server", "start"]
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(
            [*command, "--host", _HOST, "--port", str(port)],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env={**os.environ, "PREFECT_API_URL": url},
            # Ctrl-C must not reach it before the schedule has been paused.
            start_new_session=True,
        )
        try:
            _wait_until_healthy(server, url, log)
            yield url
        finally:
            server.terminate()
            try:
                server.communicate(timeout=_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                server.kill()
                server.communicate()


def _free_port() -> int:
    with socket.socket() as probe:
        try:
            probe.bind((_HOST, _USUAL_PORT))
        except OSError:
            probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


def _wait_until_healthy(server: "subprocess.Popen[bytes]", url: str, log: IO[bytes]) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if httpx.get(f"{url}/health", trust_env=False).is_success:
                return
        time.sleep(0.5)
    log.seek(0)
    last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
    raise MarkrecapError(
        f"The local Prefect server did not start: {last_words or 'it gave no reason'}. "
        "Check that PREFECT_HOME is writable, or name a running server in PREFECT_API_URL."
    )


def _stop_with_parent() -> None:
    """Standard input closes when the parent ends, even if it was killed."""
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__")
