"""Field files as crews save them, read into validated records.

A file becomes sheets of text (``formats``); a sheet's header and first rows give a ``Plan``; its
cells are parsed (``cells``) into one of the input tables (``tables``).
"""

from pipeline.readers.batches import Batch, FileSummary
from pipeline.readers.cells.labels import Spellings
from pipeline.readers.loading import Loaded, inspect_files, read_files
from pipeline.readers.reading import mapping_for, read_batches
from pipeline.readers.refusal import BadRows, describe_findings

__all__ = [
    "BadRows",
    "Batch",
    "FileSummary",
    "Loaded",
    "Spellings",
    "describe_findings",
    "inspect_files",
    "mapping_for",
    "read_batches",
    "read_files",
]
