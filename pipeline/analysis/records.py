"""Results of records that are held in memory, with no database."""

import pandas as pd

from pipeline.analysis.jobs import Job, run_locally
from pipeline.analysis.methods import check_identifiers
from pipeline.config import Config
from pipeline.errors import NoCatchError
from pipeline.records import Records
from pipeline.samples.population import populations_in, records_of
from schemas import Results


def analyse_records(records: Records, config: Config, findings: pd.DataFrame) -> Results:
    """Return the results of every population, after the findings that reading them brought."""
    populations = populations_in(records, config)
    if not populations:
        raise NoCatchError(
            "There is no catch to estimate from. Name a file of captures, tallies or histories."
        )
    check_identifiers(population.settings for population in populations)
    jobs = (Job(population, records_of(population, records)) for population in populations)
    return Results.concat([Results(findings=findings), *run_locally(jobs, populations, config)])
