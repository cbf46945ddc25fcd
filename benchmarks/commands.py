"""Time and memory of whole commands."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.scoring import markdown_table

MARKRECAP = Path(sys.executable).with_name("markrecap")
EXAMPLES = Path(__file__).parents[1] / "examples"


def measure(folder, *arguments):
    """Run a command; return its seconds and the peak resident MB of all its processes together."""
    started, peak, pause = time.perf_counter(), 0, 0.02
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen([MARKRECAP, *arguments], cwd=folder, stdout=log, stderr=log)
        while True:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                status = process.wait(pause)
                break
            # Looking for its workers is costly, and would slow a long command.
            pause = min(1.1 * pause, 0.5)
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    return time.perf_counter() - started, peak / 1e6


def measured_table(cases):
    rows = [(case, f"{took:,.1f}", f"{peak:,.0f}") for case, (took, peak) in cases.items()]
    return markdown_table(["Case", "Seconds", "Peak memory (MB)"], rows)


if __name__ == "__main__":
    survey = [EXAMPLES / "mill_brook.csv", "--config", EXAMPLES / "mill_brook.toml", "--quarantine"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "passes.csv").write_text("pass,catch\n1,60\n2,21\n3,8\n")
        commands = {
            "`--help`": ["--help"],
            "`analyse`, three passes": ["analyse", "passes.csv"],
            "`analyse`, the tutorial's four seasons": ["analyse", *survey],
        }
        thrice = {
            name: [measure(folder, *each) for _ in range(3)] for name, each in commands.items()
        }
    print(measured_table({name: sorted(runs)[1] for name, runs in thrice.items()}))
