"""Results straight from files, with no database and no Prefect."""

from pathlib import Path

from pipeline.analysis.jobs import Job, run_locally
from pipeline.analysis.methods import check_identifiers
from pipeline.config import Config, load_config
from pipeline.errors import NoCatchError
from pipeline.readers import read_files
from pipeline.records import Records
from pipeline.samples.population import populations_in, records_of
from schemas import Results


def analyse(
    *files: str | Path, config: Config | str | Path | None = None, quarantine: bool = False
) -> Results:
    """Read survey files and return every result table.

    ``config`` is a Config or the path of one; by default markrecap.toml, if there is one.
    Raises DataError for a file with bad rows, unless ``quarantine`` leaves them out.
    """
    if not isinstance(config, Config):
        config = load_config(None if config is None else Path(config))
    loaded = read_files([Path(file) for file in files], config, quarantine=quarantine)
    return Results.concat(
        [Results(findings=loaded.findings), analyse_records(loaded.records, config)]
    )


def analyse_records(records: Records, config: Config) -> Results:
    """Return the results of every population in the records."""
    populations = populations_in(records, config)
    if not populations:
        raise NoCatchError(
            "There is no catch to estimate from. Name a file of captures, tallies or histories."
        )
    check_identifiers(population.settings for population in populations)
    jobs = (Job(population, records_of(population, records)) for population in populations)
    return Results.concat(run_locally(jobs, populations, config))
