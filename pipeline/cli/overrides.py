"""Options that take the place of the configuration's analysis settings."""

from dataclasses import replace

import typer
from pydantic import ValidationError

from pipeline.analysis.methods import check_identifiers
from pipeline.config import Config
from pipeline.config.analysis import Analysis
from pipeline.config.loading import describe_invalid
from pipeline.errors import ConfigError
from pipeline.records import Records


def split_list(text: str | None) -> list[str] | None:
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]


def overridden(config: Config, **options: object) -> Config:
    """Apply the options that were given to every site and species."""
    try:
        given = Analysis.model_validate({k: v for k, v in options.items() if v is not None})
        check_identifiers([given])
    except ValidationError as error:
        raise typer.BadParameter(describe_invalid(error)) from None
    except ConfigError as error:
        raise typer.BadParameter(str(error)) from None
    changes = given.model_dump(exclude_unset=True)
    sections = {
        name: {key: own.model_copy(update=changes) for key, own in getattr(config, name).items()}
        for name in ("sites", "species")
    }
    return config.model_copy(
        update={"analysis": config.analysis.model_copy(update=changes), **sections}
    )


def without_design(records: Records) -> Records:
    """Drop the design that the records state, so that the one on the command line counts."""
    cleared = {
        kind: rows.assign(design=rows["design"].mask(rows["design"].notna()))
        for kind, rows in records.tables().items()
        if "design" in rows
    }
    return replace(records, **cleared)
