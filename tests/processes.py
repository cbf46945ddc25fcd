"""Real processes for end-to-end tests, always stopped afterwards."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx

BIN = Path(sys.executable).parent
PATIENCE_SECONDS = 240


def environment(**more):
    """Return this environment without the user's own Prefect settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return kept | {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"} | more


def finished(program, *arguments, folder, env):
    command = [BIN / program, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=600)


@contextmanager
def running(program, *arguments, folder, env):
    """Yield the process; ``process.output()`` is what it has printed so far."""
    log = folder / f"{program}-{time.monotonic_ns()}.log"
    with log.open("w") as stream:
        command = [BIN / program, *map(str, arguments)]
        process = subprocess.Popen(command, cwd=folder, env=env, stdout=stream, stderr=stream)
    process.output = log.read_text
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def eventually(condition, *processes):
    """Wait for a condition, and return its value. A process that ends first is a failure."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline and all(each.poll() is None for each in processes):
        if value := condition():
            return value
        time.sleep(0.25)
    raise AssertionError("\n".join(["It never happened.", *(each.output() for each in processes)]))


def answers(url):
    try:
        return httpx.get(url, trust_env=False).is_success
    except httpx.TransportError:
        return False
