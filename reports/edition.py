"""The pages that speak for a whole edition: overview, data quality, methods and provenance."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from markupsafe import Markup

from reports.findings import finding_groups
from reports.layout import Declaration, Layout, static_text
from reports.naming import edition_name
from reports.revisions import REVISIONS, News
from reports.rows import Row
from reports.summary import Headline, direction
from schemas.results import RESULT_TABLES

_FINDING_EXAMPLES = 25


@dataclass(frozen=True)
class Edition:
    """What a run found, short of the populations' detail.

    ``charts`` holds the address of each headline's small chart, by its anchor. ``settings`` are
    the run's, ``files`` those in force, and ``methods`` those that gave a result.
    """

    run: int
    finished_at: datetime
    version: str
    settings: Mapping[str, Any]
    files: Sequence[Row]
    methods: Sequence[Declaration]
    findings: Sequence[Row]
    headlines: Sequence[Headline]
    charts: Mapping[str, str]
    news: News | None

    @property
    def name(self) -> str:
        return edition_name(self.run, self.finished_at)

    def overview(self, layout: Layout) -> Markup:
        alphabetical = sorted(self.headlines, key=lambda h: (h.site_name.casefold(), h.species))
        ranked = sorted(alphabetical, key=lambda h: (-h.troubles, not h.alerts))
        return layout.fragment(
            "overview.html",
            edition=self,
            headlines=ranked,
            alerted=[headline for headline in ranked if headline.alerts],
            statuses=Counter(headline.status for headline in ranked),
            severities=Counter(finding.severity for finding in self.findings),
            direction=direction,
        )

    def appendices(self, layout: Layout) -> Iterator[tuple[str, str, Markup]]:
        """Yield the name, title and content of each page that backs the figures up."""
        groups = finding_groups(self.findings, _FINDING_EXAMPLES)
        yield (
            "quality",
            "Data quality",
            layout.fragment("quality.html", edition=self, groups=groups),
        )
        yield "methods", "Methods", layout.fragment("methods.html", methods=self.methods)
        provenance = layout.fragment(
            "provenance.html",
            edition=self,
            settings=dict(flattened(self.settings)),
            tables=[*RESULT_TABLES.values(), REVISIONS],
        )
        yield "provenance", "Provenance and data", provenance

    def front_page(self, layout: Layout, editions: str) -> str:
        """Render the overview; ``editions`` is the address of the list of all editions."""
        return layout.page("Overview", self.overview(layout), section="index", editions=editions)

    def files_by_path(self, layout: Layout) -> dict[str, str]:
        """Return the edition's own pages and what every page loads."""
        pages = {
            f"{name}.html": layout.page(title, body, section=name)
            for name, title, body in self.appendices(layout)
        }
        return pages | {
            "index.html": self.front_page(layout, "../index.html"),
            "assets/report.css": static_text("report.css") + self._stamp(),
            "assets/report.js": static_text("report.js"),
        }

    def single_file(self, layout: Layout, populations: Sequence[Markup], estimates: str) -> str:
        """Render everything as one page; ``estimates`` is a data URL of the recommended figures."""
        appendices = (body for _, _, body in self.appendices(layout))
        return layout.page(
            self.name,
            Markup().join([self.overview(layout), *populations, *appendices]),
            style=Markup(static_text("report.css") + self._stamp()),
            script=Markup(static_text("report.js")),
            estimates=estimates,
        )

    def _stamp(self) -> str:
        """Name the edition from its stylesheet, since editions share their unchanged pages."""
        return f'.edition::after {{ content: "{self.name}"; }}\n'


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the settings that have a value, under dotted keys."""
    for key, value in settings.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = {str(number): entry for number, entry in enumerate(value, 1)}
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield prefix + key, value
