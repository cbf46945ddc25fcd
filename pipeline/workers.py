"""Work spread over this machine's cores."""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from itertools import chain, islice
from typing import TypeVar

from threadpoolctl import threadpool_limits

from pipeline.errors import TransientError

_Item = TypeVar("_Item")
_Outcome = TypeVar("_Outcome")


def core_count() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def on_one_thread(work: Callable[[_Item], _Outcome], item: _Item) -> _Outcome:
    """Do one item with BLAS held to a thread, so that sums do not depend on the machine's cores."""
    with threadpool_limits(1):
        return work(item)


def map_in_order(
    work: Callable[[_Item], _Outcome], items: Iterable[_Item], workers: int | None = None
) -> Iterator[_Outcome]:
    """Yield ``work(item)`` for each item, with only a few of them in memory at a time.

    ``work`` must be importable by name. One worker, or one item, runs in this process.
    """
    items = iter(items)
    first = list(islice(items, workers or core_count()))
    workers, items = len(first), chain(first, items)
    if workers < 2:
        yield from (on_one_thread(work, item) for item in items)
        return
    # Forking is unsafe once Prefect or Arrow has started threads.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    pending: deque[Future[_Outcome]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(on_one_thread, work, item))
            if len(pending) > 3 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool:
        raise TransientError(
            "A worker process died, perhaps for want of memory. Run again, or lower "
            "`workers` under [compute]. A script that starts a run needs an "
            "`if __name__ == '__main__':` guard."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Leave no orphan behind when the run is killed."""
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
