"""How a programme's files are read: the [input] section and its [[files]] overrides."""

from pipeline.config.section import Section


class FileMapping(Section):
    """How one kind of file is read."""

    quarantine: bool = False


class FileOverride(FileMapping):
    """The mapping of the files whose name matches a pattern."""

    pattern: str
