"""Time and peak memory of each step on a simulated agency programme.

It runs every method on 100 sites, and then a few methods on those and on ten times as many.
"""

import argparse
import json
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.commands import measure, measured_table
from pipeline.simulation.files import write_programme
from pipeline.simulation.scenario import Scenario
from pipeline.simulation.stream import simulate_site

SEASONS = 20
SEED = 1
# The recommended figures are made whatever the methods.
FEW_METHODS = ["schnabel"]


def scenario(number, seasons=SEASONS):
    """A site of about 10,000 captures in 20 seasons; sites differ in how fish are caught."""
    return Scenario(
        site=f"Site {number:04d}",
        seasons=seasons,
        occasions=6,
        capture_probability=0.2,
        variation=0.2,
        time_effect=0.3,
        individual_effect=0.5 * (number % 2),
        behaviour_effect=0.4 * (number % 3 - 1),
    )


def write_next_season(folder):
    later = simulate_site(scenario(1, SEASONS + 1), 1, SEED)
    for name in ("captures", "effort"):
        rows = getattr(later, name)
        rows[rows["season"] == rows["season"].max()].to_csv(folder / f"new-{name}.csv", index=False)
    return ["new-captures.csv", "new-effort.csv"]


def run_programme(sites, methods):
    """Return the number of captures, and the seconds and memory of each case."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scenarios = [scenario(number) for number in range(1, sites + 1)]
        files = write_programme(folder, "Simulated agency", scenarios, SEED)
        if methods:
            with (folder / "markrecap.toml").open("a") as config:
                config.write(f"methods = {json.dumps(methods)}\n")
        cases = {
            "ingest": measure(folder, "ingest", *files),
            "estimate": measure(folder, "estimate"),
            "report": measure(folder, "report"),
        }
        seconds, memory = zip(*cases.values(), strict=True)
        cases["**first run** (the three steps)"] = sum(seconds), max(memory)
        stored = (folder / "markrecap.db").stat().st_size
        cases["run with nothing new"] = measure(folder, "run", "--direct", *files)
        new = write_next_season(folder)
        cases["run after one new season"] = measure(folder, "run", "--direct", *files, *new)
        chunks = pd.read_csv(files[0], usecols=["occasion"], chunksize=10**6)
        captures = sum(map(len, chunks))
    size = f"{captures:,} captures, {stored / 1e6:,.0f} MB in SQLite"
    print(f"{sites:,} sites, {', '.join(methods or ['every method'])}: {size}\n")
    return cases


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=100)
    parser.add_argument("--only", choices=["every-method", "growth"])
    options = parser.parse_args()
    programmes = {
        "every-method": [(options.sites, None)],
        "growth": [(options.sites, FEW_METHODS), (10 * options.sites, FEW_METHODS)],
    }
    for name in [options.only] if options.only else programmes:
        for sites, methods in programmes[name]:
            print(measured_table(run_programme(sites, methods)), "\n", flush=True)


if __name__ == "__main__":
    main()
