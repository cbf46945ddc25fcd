"""Populations as units of work, which any process or machine can do."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from pipeline.analysis.population import analyse_population
from pipeline.config import Config
from pipeline.records import Records
from pipeline.samples.population import Population
from pipeline.workers import map_in_order
from schemas import Results

# Fewer seasons than this are done sooner than worker processes can start.
_SEASONS_WORTH_A_POOL = 50


@dataclass(frozen=True)
class Job:
    """A population with its records, so that a worker needs no database and no password."""

    population: Population
    records: Records


def do_job(job: Job) -> Results:
    return analyse_population(job.population, job.records)


def run_locally(
    jobs: Iterable[Job], populations: Sequence[Population], config: Config
) -> Iterator[Results]:
    """Yield the results of the populations' jobs in order, using this machine's cores."""
    few = sum(population.seasons for population in populations) < _SEASONS_WORTH_A_POOL
    return map_in_order(do_job, jobs, config.compute.workers or (1 if few else None))
