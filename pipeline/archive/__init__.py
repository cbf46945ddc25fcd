"""A store as one zip that needs no markrecap to read: a Data Package or a Darwin Core Archive."""

from pipeline.archive.darwin_core import write_darwin_core
from pipeline.archive.packing import write_archive
from pipeline.archive.restoring import restore_archive

__all__ = ["restore_archive", "write_archive", "write_darwin_core"]
