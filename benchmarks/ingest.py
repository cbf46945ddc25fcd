"""Time and memory of `markrecap ingest` on one large file of simulated captures.

python -m benchmarks.ingest [--rows 1000000] [--sites 100] [--db URL]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commands import measure, measured_table

_CHUNK = 200_000


def write_captures(path, rows, sites):
    """Write rows in no order: 20 years, 6 days a year, 2 species, each fish caught twice."""
    chance = np.random.default_rng(1)
    for start in range(0, rows, _CHUNK):
        size = min(_CHUNK, rows - start)
        fish = chance.permutation(size)
        day = np.where(fish % 2, chance.integers(4, 7, size), chance.integers(1, 4, size))
        fish = (fish + start) // 2
        pd.DataFrame(
            {
                "site": "Site " + pd.Series(fish % sites).astype(str),
                "species": np.where(fish // sites % 2, "brook trout", "brown trout"),
                "date": pd.to_datetime(
                    {"year": 2000 + fish // (2 * sites) % 20, "month": 6, "day": day}
                ),
                "tag": "3DD." + pd.Series(fish * 7919 % 10**10).astype(str).str.zfill(10),
                "length": 80 + fish % 220 + chance.integers(0, 3, size),
                "weight": chance.gamma(4, 12, size).round(1) + 1,
            }
        ).to_csv(path, mode="a", header=not start, index=False)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--db", default="store.db", help="an empty database")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "captures.csv")
        write_captures(file, options.rows, options.sites)
        timings = {
            case: measure(folder, "ingest", file.name, "--db", options.db)
            for case in ("new file", "same file again")
        }
        stored = sum(path.stat().st_size for path in Path(folder).glob("*.db"))
        print(f"{options.rows:,} rows, {file.stat().st_size / 1e6:,.0f} MB of CSV", end="")
        print(f", {stored / 1e6:,.0f} MB in SQLite\n" if stored else "\n")
    print(measured_table(timings))


if __name__ == "__main__":
    main()
