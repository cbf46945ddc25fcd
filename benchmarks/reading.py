"""Time and memory of reading, parsing and validating large simulated files.

Each file is read in a process of its own, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.config.mapping import FileMapping
from pipeline.readers import read_batches

_PART = 250_000


def simulated_captures(rows, seed):
    random = np.random.default_rng(seed)
    days = pd.Timestamp("2000-06-01") + pd.to_timedelta(
        365 * random.integers(0, 20, rows) + random.integers(0, 30, rows), unit="D"
    )
    length = random.integers(50, 400, rows)
    return pd.DataFrame(
        {
            "site": np.char.add("Reach ", random.integers(1, 500, rows).astype(str)),
            "species": random.choice(["brook trout", "brown trout", "salmon"], rows),
            "date": days,
            "pass": random.integers(1, 4, rows),
            "tag": np.char.add("3DD.", random.integers(10**9, 10**10, rows).astype(str)),
            "length": length,
            "weight": (1e-5 * length**3 * random.lognormal(0, 0.1, rows)).round(1),
            "fate": random.choice(["released", "dead"], rows, p=[0.99, 0.01]),
        }
    )


def write_csv(path, rows, date_format="%Y-%m-%d", **options):
    for start in range(0, rows, _PART):
        part = simulated_captures(min(_PART, rows - start), seed=start)
        codes, days = pd.factorize(part["date"])
        part["date"] = days.strftime(date_format)[codes]
        part.to_csv(path, mode="a", header=start == 0, index=False, **options)


def write_european_csv(path, rows):
    write_csv(path, rows, "%d.%m.%Y 10:30", sep=";", decimal=",")


def write_parquet(path, rows):
    simulated_captures(rows, seed=0).to_parquet(path)


def measure(path):
    start = time.process_time()
    stored = sum(batch.stored for batch in read_batches(path, path.name, FileMapping()))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return stored, time.process_time() - start, peak


def in_new_process(work, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, arguments)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=10_000_000, help="rows of the last file")
    cases = (
        ("CSV", write_csv, 1_000_000),
        ("CSV; semicolons, decimal commas, day first", write_european_csv, 1_000_000),
        ("Parquet", write_parquet, 1_000_000),
        ("CSV", write_csv, parser.parse_args().largest),
    )
    print("| File | Rows stored | CPU seconds | Peak memory, MB |\n|---|--:|--:|--:|")
    for label, write, rows in cases:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "captures")
            in_new_process(write, path, rows)
            stored, seconds, peak = in_new_process(measure, path)
        print(f"| {label} | {stored:,} | {seconds:.1f} | {peak:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
