"""Every input and result table, declared once: ``INPUT_TABLES["captures"].schema`` is pandera's."""

from schemas.inputs import INPUT_TABLES
from schemas.results import RESULT_TABLES, Results
from schemas.table import Column, Table

__all__ = ["INPUT_TABLES", "RESULT_TABLES", "Column", "Results", "Table"]
