"""The ingest step: files into the store, with their corrections and retractions."""

from pipeline.steps.ingest.intake import ingest
from pipeline.steps.ingest.outcomes import FileOutcome, raise_if_refused
from pipeline.steps.ingest.retraction import retract

__all__ = ["FileOutcome", "ingest", "raise_if_refused", "retract"]
