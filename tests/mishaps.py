"""Commands in a process of their own, in which something goes wrong at a chosen point."""

import itertools
import multiprocessing
import os
import signal
import sys
from pathlib import Path

from sqlalchemy import Engine, event

from pipeline.cli import main

# Forking from a process that has done the imports saves seconds on each command.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [
        "tests.mishaps",
        "alembic.command",
        "pandera.pandas",
        "pipeline.analysis.jobs",
        "pipeline.archive",
        "pipeline.steps.estimate",
        "pipeline.steps.ingest",
        "pipeline.steps.report",
        "psycopg",
    ]
)
_FILE_CHANGES = {"os.rename", "os.mkdir", "os.remove", "os.rmdir", "os.link", "os.symlink"}


def before_each_write(react):
    """Call ``react`` with a description before each SQL write, commit and change of a file."""

    def on_statement(connection, cursor, statement, *_):
        if statement.split()[0] in ("INSERT", "UPDATE", "CREATE"):
            react(" ".join(statement.split()[:3]))

    def on_commit(connection):
        if connection.info.pop("wrote", False):
            react("COMMIT")

    def note_write(connection, cursor, statement, *_):
        if statement.split()[0] in ("INSERT", "UPDATE", "CREATE"):
            connection.info["wrote"] = True

    def on_file(name, arguments):
        writes = name == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or name in _FILE_CHANGES) and "__pycache__" not in str(arguments[0]):
            react(f"{name} {arguments[0]}")

    event.listen(Engine, "before_cursor_execute", on_statement)
    event.listen(Engine, "before_cursor_execute", note_write)
    event.listen(Engine, "commit", on_commit)
    sys.addaudithook(on_file)


def list_writes():
    before_each_write(lambda write: print(f"write: {write}", file=sys.stderr, flush=True))


def kill_at(point):
    writes = itertools.count()
    before_each_write(lambda _: next(writes) == point and os.kill(os.getpid(), signal.SIGKILL))


def limit_file_size(size):
    """Make writes fail past a size, as they do on a full disk."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def _run(arguments, folder, log, mishap):
    os.chdir(folder)
    sys.stdout = sys.stderr = log.open("w")
    sys.argv = ["markrecap", *map(str, arguments)]
    if mishap:
        mishap()
    main()


class Command:
    """A command that has been started in the current folder."""

    _numbers = itertools.count()

    def __init__(self, *arguments, mishap=None):
        self._log = Path(f"command-{next(self._numbers)}.log").resolve()
        self._process = _PROCESSES.Process(
            target=_run, args=(arguments, Path.cwd(), self._log, mishap)
        )
        self._process.start()

    def wait(self):
        """Return the exit status and all the output."""
        self._process.join(180)
        self._process.kill()
        return self._process.exitcode, self._log.read_text()
