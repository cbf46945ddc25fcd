"""Checks that compare records with one another. What they find are warnings."""

from pipeline.quality.animals import animal_numbers
from pipeline.quality.checks import check_records

__all__ = ["animal_numbers", "check_records"]
