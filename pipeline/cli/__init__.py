"""The markrecap command. Commands import their work when called, so that --help is instant."""

import importlib
import sys

import typer

from pipeline.cli.console import tell
from pipeline.errors import MarkrecapError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for _name in ("running", "checking", "storing", "reporting", "planning", "examples", "scheduling"):
    try:
        app.add_typer(importlib.import_module(f"pipeline.cli.{_name}").commands)
    except ModuleNotFoundError:
        continue


def main() -> None:
    """Run the command line."""
    try:
        app()
    except MarkrecapError as error:
        tell(f"Error: {error}")
        sys.exit(1)
