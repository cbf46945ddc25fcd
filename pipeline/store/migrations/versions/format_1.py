"""Format 1: files, records, findings, runs and results.

A released migration never changes, so this one spells out every column and imports nothing of ours.
"""

from alembic import op

revision = "1"
down_revision = None

_RECORD = """
    reading_id INTEGER NOT NULL, row_number BIGINT NOT NULL, sheet TEXT, line BIGINT NOT NULL,
    site TEXT NOT NULL"""
_FINDING = """
    species TEXT, stratum TEXT, season TEXT, file TEXT, line BIGINT, "column" TEXT, value TEXT,
    severity TEXT NOT NULL, code TEXT NOT NULL, message TEXT NOT NULL, sheet TEXT"""
_RESULT = """
    analysis_id INTEGER NOT NULL, row_number BIGINT NOT NULL, stratum TEXT NOT NULL, season TEXT"""

# The tables of millions of rows declare no foreign key: on PostgreSQL it fires once for each row.
_TABLES = {
    "originals": "sha256 TEXT NOT NULL PRIMARY KEY, bytes BIGINT NOT NULL",
    "original_chunks": """
        sha256 TEXT NOT NULL REFERENCES originals, chunk INTEGER NOT NULL, gzip {bytes} NOT NULL,
        PRIMARY KEY (sha256, chunk)""",
    "revisions": """
        id INTEGER NOT NULL PRIMARY KEY, made_at TEXT NOT NULL, action TEXT NOT NULL,
        file TEXT NOT NULL, summary TEXT NOT NULL""",
    "readings": """
        id INTEGER NOT NULL PRIMARY KEY REFERENCES revisions,
        arrival INTEGER NOT NULL REFERENCES revisions, file TEXT NOT NULL,
        sha256 TEXT NOT NULL REFERENCES originals, mapping TEXT NOT NULL,
        quarantine BOOLEAN NOT NULL, version TEXT NOT NULL,
        rows_read BIGINT NOT NULL, rows_stored BIGINT NOT NULL, rows_quarantined BIGINT NOT NULL,
        rows_filtered BIGINT NOT NULL,
        CHECK (rows_read = rows_stored + rows_quarantined + rows_filtered)""",
    "withdrawals": """
        reading_id INTEGER NOT NULL PRIMARY KEY REFERENCES readings,
        revision_id INTEGER NOT NULL REFERENCES revisions""",
    "checks": """
        id INTEGER NOT NULL PRIMARY KEY, revision_id INTEGER NOT NULL REFERENCES revisions,
        version TEXT NOT NULL""",
    "checked_sites": """
        site TEXT NOT NULL, check_id INTEGER NOT NULL REFERENCES checks,
        PRIMARY KEY (site, check_id)""",
    "analyses": """
        id INTEGER NOT NULL PRIMARY KEY, site TEXT NOT NULL, species TEXT NOT NULL,
        fingerprint TEXT NOT NULL, UNIQUE (site, species, fingerprint)""",
    "notes": "id {wide_id} NOT NULL PRIMARY KEY, text TEXT NOT NULL",
    "runs": """
        id INTEGER NOT NULL PRIMARY KEY, started_at TEXT NOT NULL, finished_at TEXT,
        status TEXT NOT NULL, version TEXT NOT NULL, settings TEXT NOT NULL, message TEXT,
        revision_id INTEGER, check_id INTEGER, edition INTEGER REFERENCES runs""",
    "edition_analyses": """
        edition INTEGER NOT NULL REFERENCES runs, row_number BIGINT NOT NULL,
        analysis_id INTEGER NOT NULL REFERENCES analyses, PRIMARY KEY (edition, row_number)""",
}

# SQLite keeps these in the order of their key, so that a population's rows lie together.
_CLUSTERED_TABLES = {
    "captures": f"""{_RECORD},
        species TEXT NOT NULL, season TEXT NOT NULL, occasion TEXT, date DATE, tag TEXT,
        second_tag TEXT, count BIGINT NOT NULL, recapture BOOLEAN, mark_occasion TEXT,
        mark_season TEXT, fate TEXT NOT NULL, length DOUBLE PRECISION, weight DOUBLE PRECISION,
        sex TEXT, subarea TEXT, mark_subarea TEXT, inspected BOOLEAN,
        proportion_sampled DOUBLE PRECISION, design TEXT,
        PRIMARY KEY (site, species, reading_id, row_number)""",
    "tallies": f"""{_RECORD},
        species TEXT NOT NULL, season TEXT NOT NULL, occasion TEXT, date DATE, marked BIGINT,
        caught DOUBLE PRECISION NOT NULL, recaptured BIGINT, released BIGINT, removed BIGINT,
        effort DOUBLE PRECISION, catch_unit TEXT, sex TEXT, subarea TEXT, inspected BOOLEAN,
        proportion_sampled DOUBLE PRECISION, design TEXT,
        PRIMARY KEY (site, species, reading_id, row_number)""",
    "histories": f"""{_RECORD},
        species TEXT NOT NULL, season TEXT NOT NULL, ch TEXT NOT NULL, freq BIGINT NOT NULL,
        lost BOOLEAN NOT NULL, layout TEXT, labels TEXT, tag TEXT, "group" TEXT,
        length DOUBLE PRECISION, covariates TEXT, design TEXT,
        PRIMARY KEY (site, species, reading_id, row_number)""",
    "effort": f"""{_RECORD},
        season TEXT NOT NULL, occasion TEXT, date DATE, effort DOUBLE PRECISION,
        proportion_sampled DOUBLE PRECISION, PRIMARY KEY (site, reading_id, row_number)""",
    "sites": f"""{_RECORD},
        name TEXT, length_m DOUBLE PRECISION, area_m2 DOUBLE PRECISION, latitude DOUBLE PRECISION,
        longitude DOUBLE PRECISION, PRIMARY KEY (site, reading_id, row_number)""",
    "inventory": """
        reading_id INTEGER NOT NULL, row_number BIGINT NOT NULL, kind TEXT NOT NULL,
        site TEXT NOT NULL, species TEXT, season TEXT, occasion TEXT, first_date DATE,
        last_date DATE, records BIGINT NOT NULL, digest BIGINT NOT NULL,
        PRIMARY KEY (reading_id, row_number)""",
    "labels": """
        reading_id INTEGER NOT NULL, row_number BIGINT NOT NULL, "column" TEXT NOT NULL,
        label TEXT NOT NULL, PRIMARY KEY (reading_id, row_number)""",
    "file_findings": f"""
        reading_id INTEGER NOT NULL, row_number BIGINT NOT NULL, site TEXT, {_FINDING},
        PRIMARY KEY (reading_id, row_number)""",
    "site_findings": f"""
        check_id INTEGER NOT NULL, row_number BIGINT NOT NULL, site TEXT NOT NULL, {_FINDING},
        PRIMARY KEY (site, check_id, row_number)""",
    "findings": f"""
        analysis_id INTEGER NOT NULL, row_number BIGINT NOT NULL, site TEXT, {_FINDING},
        PRIMARY KEY (analysis_id, row_number)""",
    "estimates": f"""{_RESULT},
        method TEXT NOT NULL, model TEXT, quantity TEXT NOT NULL, occasion TEXT,
        value DOUBLE PRECISION, se DOUBLE PRECISION, lower DOUBLE PRECISION,
        upper DOUBLE PRECISION, level DOUBLE PRECISION, "interval" TEXT, status TEXT NOT NULL,
        note_id BIGINT, unit TEXT, counted TEXT NOT NULL, PRIMARY KEY (analysis_id, row_number)""",
    "tests": f"""{_RESULT},
        test TEXT NOT NULL, assumption TEXT NOT NULL, statistic DOUBLE PRECISION,
        df DOUBLE PRECISION, p_value DOUBLE PRECISION, verdict TEXT NOT NULL, note_id BIGINT,
        PRIMARY KEY (analysis_id, row_number)""",
    "fits": f"""{_RESULT},
        method TEXT NOT NULL, model TEXT, log_likelihood DOUBLE PRECISION, parameters BIGINT,
        aicc DOUBLE PRECISION, weight DOUBLE PRECISION, status TEXT NOT NULL,
        PRIMARY KEY (analysis_id, row_number)""",
    "skipped": f"""{_RESULT},
        method TEXT NOT NULL, reason_id BIGINT NOT NULL, PRIMARY KEY (analysis_id, row_number)""",
    "seasons": f"""{_RESULT},
        "position" BIGINT NOT NULL, year DOUBLE PRECISION, first_date DATE, last_date DATE,
        design TEXT NOT NULL, design_declared BOOLEAN NOT NULL, occasions BIGINT NOT NULL,
        caught DOUBLE PRECISION NOT NULL, recaptured BIGINT,
        proportion_sampled DOUBLE PRECISION NOT NULL, PRIMARY KEY (analysis_id, row_number)""",
    "diagnostics": f"""{_RESULT},
        plot TEXT NOT NULL, series TEXT NOT NULL, x DOUBLE PRECISION NOT NULL,
        y DOUBLE PRECISION NOT NULL, PRIMARY KEY (analysis_id, row_number)""",
    "alerts": f"""{_RESULT},
        alert TEXT NOT NULL, message TEXT NOT NULL, PRIMARY KEY (analysis_id, row_number)""",
}

_FINDING_COLUMNS = """
    f.site, f.species, f.stratum, f.season, f.file, f.line, f."column", f.value, f.severity, f.code,
    f.message, f.sheet"""


def _result_view(table: str, columns: str, note: str | None = None) -> str:
    return f"""
        SELECT a.site, a.species, t.stratum, t.season, {columns}
        FROM current_analyses a JOIN {table} t ON t.analysis_id = a.id
        {f"LEFT JOIN notes n ON n.id = t.{note}" if note else ""}"""


def _latest_of_site(column: str) -> str:
    return f"""(
        SELECT s.{column} FROM sites s JOIN current_files f ON f.id = s.reading_id
        WHERE s.site = known.site AND s.{column} IS NOT NULL
        ORDER BY f.arrival DESC, s.row_number DESC LIMIT 1) AS {column}"""


_VIEWS = {
    "current_files": """
        SELECT r.id, r.arrival, r.file, r.sha256, o.bytes, v.made_at AS read_at, r.rows_read,
            r.rows_stored, r.rows_quarantined, r.rows_filtered
        FROM readings r JOIN originals o ON o.sha256 = r.sha256 JOIN revisions v ON v.id = r.id
        WHERE r.id NOT IN (SELECT reading_id FROM withdrawals)""",
    "current_sites": f"""
        SELECT site, {_latest_of_site("name")}, {_latest_of_site("length_m")},
            {_latest_of_site("area_m2")}, {_latest_of_site("latitude")},
            {_latest_of_site("longitude")}
        FROM (SELECT DISTINCT site FROM inventory
            WHERE reading_id IN (SELECT id FROM current_files)) known""",
    "current_analyses": """
        SELECT a.id, a.site, a.species, a.fingerprint, e.edition
        FROM edition_analyses e JOIN analyses a ON a.id = e.analysis_id
        WHERE e.edition = (SELECT max(edition) FROM runs)""",
    "current_estimates": _result_view(
        "estimates",
        """t.method, t.model, t.quantity, t.occasion, t.value, t.se, t.lower, t.upper, t.level,
        t."interval", t.status, n.text AS note, t.unit, t.counted""",
        "note_id",
    ),
    "current_tests": _result_view(
        "tests",
        "t.test, t.assumption, t.statistic, t.df, t.p_value, t.verdict, n.text AS note",
        "note_id",
    ),
    "current_fits": _result_view(
        "fits", "t.method, t.model, t.log_likelihood, t.parameters, t.aicc, t.weight, t.status"
    ),
    "current_skipped": _result_view("skipped", "t.method, n.text AS reason", "reason_id"),
    "current_seasons": _result_view(
        "seasons",
        """t."position", t.year, t.first_date, t.last_date, t.design, t.design_declared,
        t.occasions, t.caught, t.recaptured, t.proportion_sampled""",
    ),
    "current_diagnostics": _result_view("diagnostics", "t.plot, t.series, t.x, t.y"),
    "current_alerts": _result_view("alerts", "t.alert, t.message"),
    "current_findings": f"""
        SELECT {_FINDING_COLUMNS} FROM file_findings f
        WHERE f.reading_id IN (SELECT id FROM current_files)
        UNION ALL
        SELECT {_FINDING_COLUMNS} FROM site_findings f
        JOIN (SELECT site, max(check_id) AS check_id FROM checked_sites GROUP BY site) c
            ON c.site = f.site AND c.check_id = f.check_id
        UNION ALL
        SELECT {_FINDING_COLUMNS} FROM findings f
        WHERE f.analysis_id IN (SELECT id FROM current_analyses)""",
}


def upgrade() -> None:
    sqlite = op.get_bind().dialect.name == "sqlite"
    # SQLite's INTEGER has 64 bits, and only a key of that very type needs no separate index.
    types = {"bytes": "BLOB" if sqlite else "BYTEA", "wide_id": "INTEGER" if sqlite else "BIGINT"}
    for name, columns in _TABLES.items():
        op.execute(f"CREATE TABLE {name} ({columns.format(**types)})")
    for name, columns in _CLUSTERED_TABLES.items():
        op.execute(f"CREATE TABLE {name} ({columns}){' WITHOUT ROWID' if sqlite else ''}")
    for name, query in _VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
