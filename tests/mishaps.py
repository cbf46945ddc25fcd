"""Commands in a process of their own, in which something goes wrong at a chosen point."""

import itertools
import multiprocessing
import os
import re
import signal
import sys
from pathlib import Path

from sqlalchemy import Engine, event

from pipeline.cli import main
from pipeline.store.database import Database

# Forking from a process that has done the imports saves seconds on each command.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    [
        "tests.mishaps",
        "alembic.command",
        "pandera.pandas",
        "pipeline.analysis.jobs",
        "pipeline.archive",
        "pipeline.steps.run",
        "psycopg",
    ]
)
_FILE_CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.link"}


def kill_before(pattern, nth=1):
    """Die by SIGKILL before the nth SQL write, commit or change of a file that fits a pattern."""
    matches, append, uncommitted = itertools.count(1), Database.append, set()

    def about_to(write):
        if re.match(pattern, write) and next(matches) == nth:
            os.kill(os.getpid(), signal.SIGKILL)

    def on_statement(connection, cursor, statement, *_):
        if statement.startswith(("INSERT", "UPDATE", "CREATE")):
            uncommitted.add(connection)
            about_to(statement)

    def on_commit(connection):
        if connection in uncommitted:
            uncommitted.remove(connection)
            about_to("COMMIT")

    def on_append(database, table, rows):
        about_to(f"INSERT INTO {table.name}")
        append(database, table, rows)

    def on_file(name, arguments):
        if name in _FILE_CHANGES or (name == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            about_to(f"{name} {arguments[0]}")

    event.listen(Engine, "before_cursor_execute", on_statement)
    event.listen(Engine, "commit", on_commit)
    Database.append = on_append
    sys.addaudithook(on_file)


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
