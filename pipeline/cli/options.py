"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Files = Annotated[list[Path], typer.Argument(help="Survey files.", show_default=False)]
ConfigPath = Annotated[
    Path | None,
    typer.Option("--config", help="Configuration file; by default markrecap.toml, if present."),
]
Database = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="URL",
        help="Database URL or SQLite file; by default MARKRECAP_DB, else markrecap.db.",
    ),
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Output folder; by default report.")
]
Quarantine = Annotated[
    bool, typer.Option("--quarantine", help="Use the good rows of a file and hold the bad ones.")
]
Replace = Annotated[
    bool,
    typer.Option("--replace", help="Let a changed file replace one that had more samples."),
]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect.")]
Format = Annotated[
    Literal["table", "json", "csv"], typer.Option("--format", help="How to print the results.")
]
