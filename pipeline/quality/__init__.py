"""Checks that compare records with one another. What they find are warnings."""

from pipeline.quality.animals import animal_numbers
from pipeline.quality.checks import check_animals, check_records, check_samples
from pipeline.quality.overlap import check_overlap, records_that_count

__all__ = [
    "animal_numbers",
    "check_animals",
    "check_overlap",
    "check_records",
    "check_samples",
    "records_that_count",
]
