"""How tags tie sites, and other tags, together."""

import pandas as pd

from pipeline.store.database import Database
from schemas import Column, Table

_PAIRS = Table(
    "pairs",
    "One row is two tags that an animal bore at once.",
    (Column("tag", "text", "One tag"), Column("second_tag", "text", "The other")),
)
# The readings that have been in force at any time since a revision.
_SINCE = "reading_id NOT IN (SELECT reading_id FROM withdrawals WHERE revision_id <= :revision)"


def changed_sites(database: Database, revision: int) -> set[str]:
    """Return the sites whose records changed after a revision, and those that tags tie to them."""
    sites = database.rows(
        f"""SELECT site, max(CASE WHEN reading_id > :revision
            OR reading_id IN (SELECT reading_id FROM withdrawals) THEN 1 ELSE 0 END) AS changed
        FROM inventory WHERE {_SINCE} GROUP BY site""",
        revision=revision,
    )
    changed = {row.site for row in sites if row.changed}
    ties = _ties(database, revision) if 0 < len(changed) < len(sites) else []
    while joined := {site for tie in ties if tie & changed for site in tie} - changed:
        changed |= joined
    return changed


def _ties(database: Database, revision: int) -> list[set[str]]:
    rows = database.rows(
        f"""SELECT DISTINCT site, other FROM (
            SELECT site, min(site) OVER (PARTITION BY tag) AS other FROM (
                SELECT site, upper(tag) AS tag FROM captures WHERE tag IS NOT NULL AND {_SINCE}
                UNION
                SELECT site, upper(second_tag) FROM captures
                WHERE second_tag IS NOT NULL AND {_SINCE}) tags) tied
        WHERE site <> other""",
        revision=revision,
    )
    return [set(row) for row in rows]


def tag_pairs(database: Database) -> pd.DataFrame:
    """Return each `tag` and `second_tag` that stand together in a current capture."""
    return database.frame(
        _PAIRS,
        """(SELECT DISTINCT tag, second_tag FROM captures
        WHERE tag IS NOT NULL AND second_tag IS NOT NULL
        AND reading_id IN (SELECT id FROM current_files)) pairs ORDER BY tag, second_tag""",
    )
