"""What a run did, for Prefect's interface and for the webhook."""

import re
from collections.abc import Sequence

import pandas as pd
from prefect.artifacts import create_markdown_artifact

from pipeline.config import Config
from pipeline.steps.estimate import Estimated
from pipeline.steps.ingest import FileOutcome
from pipeline.store import open_store

ARTIFACT_KEY = "markrecap-summary"
_MOST_LINES = 50
_MARKDOWN = re.compile(r"([\\`*_\[\]<>|!#&~])")


def alerts_of(config: Config, estimated: Estimated, *, only_new: bool = False) -> pd.DataFrame:
    """Return a run's alerts, or those that the edition before it did not have."""
    with open_store(config.database, read_only=True) as store:
        alerts = store.results.table("alerts", estimated.run)
        if not only_new:
            return alerts
        if not estimated.run.changed:
            return alerts.iloc[:0]
        before = store.runs.previous_edition(estimated.run)
        if before is None:
            return alerts
        known = store.results.table("alerts", before).drop(columns="message").drop_duplicates()
    matched = alerts.merge(known, how="left", indicator=True)
    return alerts[(matched["_merge"] == "left_only").to_numpy()]


def alert_lines(alerts: pd.DataFrame) -> list[str]:
    return [f"{alert.site}, {alert.species}: {alert.message}" for alert in alerts.itertuples()]


def leave_summary(config: Config, outcomes: Sequence[FileOutcome], estimated: Estimated) -> None:
    """Attach a summary to the current flow run."""
    files = [f"{each.file}: {each.action}" for each in outcomes if each.action != "unchanged"]
    alerts = alert_lines(alerts_of(config, estimated))
    _leave(config, str(estimated), _listed("Files", files), _listed("Alerts", alerts))


def leave_message(config: Config, message: str) -> None:
    """Attach the reason that the current flow run has no results."""
    _leave(config, _plain(message))


def _leave(config: Config, *paragraphs: str) -> None:
    text = "\n\n".join([f"# {_plain(config.programme.name)}", *filter(None, paragraphs)])
    create_markdown_artifact(text, key=ARTIFACT_KEY, description="What this run did")


def _listed(heading: str, lines: list[str]) -> str:
    shown = [f"- {_plain(line)}" for line in lines[:_MOST_LINES]]
    if len(lines) > _MOST_LINES:
        shown.append(f"- and {len(lines) - _MOST_LINES:,} more")
    return "\n".join([f"## {heading}", *shown]) if lines else ""


def _plain(text: str) -> str:
    return _MARKDOWN.sub(r"\\\1", " ".join(text.split()))
