"""Timing of calls on one core."""

import statistics
import time

from threadpoolctl import threadpool_limits


def cpu_seconds(call, repeats=7):
    """Return the median processor time of a call, after one call to warm up."""
    times = []
    with threadpool_limits(1):
        call()
        for _ in range(repeats):
            start = time.process_time()
            call()
            times.append(time.process_time() - start)
    return statistics.median(times)
