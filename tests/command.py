"""The command line as users call it, but within the test's process."""

import json
import sys
from dataclasses import dataclass

from pipeline.cli import main


@dataclass
class Finished:
    status: int
    out: str
    err: str

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def run_command(arguments, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["markrecap", *map(str, arguments)])
    capsys.readouterr()
    status = 0
    try:
        main()
    except SystemExit as stop:
        status = stop.code or 0
    return Finished(status, *capsys.readouterr())
