"""Data quality findings, grouped so that thousands of them can be read."""

from collections.abc import Iterable
from dataclasses import dataclass

from reports.rows import Row, grouped

SEVERITIES = ("error", "warning", "info")


@dataclass(frozen=True)
class FindingGroup:
    """The findings of one kind: how many there are, and the first few."""

    severity: str
    code: str
    count: int
    examples: list[Row]


def finding_groups(findings: Iterable[Row], examples: int) -> list[FindingGroup]:
    """Group findings by kind, the gravest and then the commonest first."""
    by_severity = grouped(findings, "severity")
    groups = [
        FindingGroup(severity, code, len(rows), rows[:examples])
        for severity in SEVERITIES
        for code, rows in grouped(by_severity[severity], "code").items()
    ]
    return sorted(groups, key=lambda group: (SEVERITIES.index(group.severity), -group.count))
