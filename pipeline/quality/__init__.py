"""Checks that compare records with one another."""

from pipeline.quality.animals import animal_numbers

__all__ = ["animal_numbers"]
