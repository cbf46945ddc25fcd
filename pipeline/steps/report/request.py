"""What a report is asked to show."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

import pandas as pd

import reports
from pipeline.config import Config
from pipeline.config.section import check_known
from pipeline.errors import ConfigError, MarkrecapError
from pipeline.store import Run, Store, StoredAnalysis
from reports.layout import Masthead
from reports.naming import season_phrase

LOGO_TYPES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
    ".svg": "image/svg+xml",
}


@dataclass(frozen=True)
class Request:
    """The results of ``run``, which began an edition, limited to some sites and seasons or not."""

    store: Store
    run: Run
    latest: bool
    sites: Sequence[str]
    seasons: Sequence[str]
    masthead: Masthead
    logo: bytes
    workers: int | None

    @property
    def is_extract(self) -> bool:
        return bool(self.sites or self.seasons)

    @property
    def is_current(self) -> bool:
        """Whether this is the report that readers should meet first."""
        return self.latest and not self.is_extract

    @cached_property
    def look(self) -> str:
        """A digest of all that shapes a page, other than the results."""
        files = sorted(Path(reports.__file__).parent.rglob("*"))
        code = (
            path.read_bytes() for path in files if path.suffix in (".py", ".html", ".css", ".js")
        )
        about = json.dumps([version("markrecap"), vars(self.masthead), self.sites, self.seasons])
        return hashlib.sha256(b"".join([about.encode(), self.logo, *code])).hexdigest()

    @cached_property
    def site_names(self) -> Mapping[str, str]:
        return site_names(self.store, self.run)

    @cached_property
    def analyses(self) -> list[StoredAnalysis]:
        """The populations to show."""
        chosen = self.store.runs.analyses(self.run)
        if self.seasons:
            sampled = self.store.results.table("seasons", self.run, {"season": self.seasons})
            populations = set(zip(sampled["site"], sampled["species"], strict=True))
            chosen = [each for each in chosen if (each.site, each.species) in populations]
        return [each for each in chosen if not self.sites or each.site in self.sites]

    def table(self, name: str, **where: object) -> pd.DataFrame:
        """Read the rows of a result table that fall within the request."""
        limits = {"site": self.sites, "season": self.seasons}
        within = {column: [*names, None] for column, names in limits.items() if names}
        return self.store.results.table(name, self.run, within | where)


def request_for(
    store: Store, config: Config, run_id: int | None, sites: Sequence[str], seasons: Sequence[str]
) -> Request:
    """Check what was asked for against what the store holds."""
    asked = finished_run(store, run_id)
    run = store.runs.get(asked.edition or asked.id)
    if sites:
        names = site_names(store, run)
        known = {each.site: names.get(each.site, each.site) for each in store.runs.analyses(run)}
        sites = _chosen("site", sites, known)
    if seasons:
        sampled = store.results.table("seasons", run, {"site": sites} if sites else {})["season"]
        seasons = _chosen("season", seasons, {season: season for season in sampled})
    logo = config.programme.logo
    return Request(
        store,
        run,
        finished_run(store, None).edition == run.id,
        list(sites),
        list(seasons),
        masthead_of(config, run, _extract(sites, seasons)),
        b"" if logo is None else _read_logo(logo),
        config.compute.workers,
    )


def finished_run(store: Store, run_id: int | None) -> Run:
    """Return a run that has results; by default the latest."""
    run = store.runs.latest() if run_id is None else store.runs.get(run_id).require_finished()
    if run is None:
        raise MarkrecapError(f"{store.location} holds no results yet. Run `markrecap run FILE`.")
    return run


def finished_at(run: Run) -> datetime:
    return run.finished_at or run.started_at


def site_names(store: Store, run: Run) -> dict[str, str]:
    """Return the name of each site that has one."""
    named = store.records.sites(run).dropna(subset="name")
    return dict(zip(named["site"], named["name"], strict=True))


def masthead_of(config: Config, run: Run | None, extract: str | None = None) -> Masthead:
    """Name the programme as configured, else as the run recorded it. Simulated data stay so."""
    recorded = json.loads(run.settings).get("programme", {}) if run else {}
    programme = config.programme
    told = recorded | programme.model_dump(exclude_unset=True)
    return Masthead(
        told.get("name", programme.name),
        told.get("organisation"),
        f"assets/logo{programme.logo.suffix.lower()}" if programme.logo else None,
        bool(programme.simulated or recorded.get("simulated")),
        extract,
    )


def _chosen(what: str, asked: Iterable[str], names: Mapping[str, str]) -> list[str]:
    """Find each by its code or, failing that, by its code or name in any case."""
    found: set[str] = set()
    for wanted in asked:
        alike = [
            code
            for code, name in names.items()
            if wanted.casefold() in (code.casefold(), name.casefold())
        ]
        if not alike:
            try:
                check_known(what, wanted, list(names))
            except ValueError as unknown:
                raise MarkrecapError(f"--{what}: {unknown}") from None
        found.update([wanted] if wanted in names else alike)
    return [code for code in names if code in found]


def _extract(sites: Sequence[str], seasons: Sequence[str]) -> str | None:
    parts = []
    if sites:
        parts.append(f"Only these sites are shown: {', '.join(sites)}.")
    if seasons:
        shown = ", ".join(map(season_phrase, seasons))
        parts.append(f"Only {shown} of the record. Trends and open models rest on all seasons.")
    return " ".join(parts) or None


def _read_logo(path: Path) -> bytes:
    if path.suffix.lower() not in LOGO_TYPES:
        raise ConfigError(f"The logo {path} must be an image: {', '.join(LOGO_TYPES)}.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise ConfigError(
            f"Cannot read the logo {path}: {error.strerror}. Check `logo` under [programme]."
        ) from None
