"""The append-only SQL store of files, records, findings, runs and results."""

from pipeline.store.files import StoredFile
from pipeline.store.opening import Store, open_store
from pipeline.store.runs import Run, StoredAnalysis

__all__ = ["Run", "Store", "StoredAnalysis", "StoredFile", "open_store"]
