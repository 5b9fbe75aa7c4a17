"""The CPUs that this process may use, and threads and processes on them."""

import atexit
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from bayes_gcb.compat import kill_workers

_MOST_THREADS = 4  # the Python between compiled calls allows no more to gain
_POOL = "bayes_gcb"  # its threads start none of their own
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_WINDOWS_LIMIT = 61  # of the processes that Python can wait for there


def usable_cpus() -> int:
    """Count the CPUs that this process may run on, which on a cluster is not all of them."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return within_limit(count or 1)


def is_watched() -> bool:
    """Tell whether a progress bar would be seen: in a terminal or a notebook."""
    return sys.stderr.isatty() or "ipykernel" in sys.modules


def within_limit(workers: int) -> int:
    """Cut a number of worker processes to what the system allows."""
    return min(workers, _WINDOWS_LIMIT) if sys.platform == "win32" else workers


def tune_own_process() -> None:
    """Set up a process that is ours alone, before it loads the scientific libraries."""
    # Our matrices are small, and idle threads of BLAS spin on the cores that chains need.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Collections are slow while libraries load, and useless at the exit.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def in_threads(function: Callable[..., Any], *arguments: Sequence[Any]) -> list[Any]:
    """Map a function that mostly runs compiled code over the CPUs, keeping the order."""
    threads = min(usable_cpus(), _MOST_THREADS, len(arguments[0]))
    if threads < 2 or threading.current_thread().name.startswith(_POOL):
        return list(map(function, *arguments))
    pool = ThreadPoolExecutor(threads, _POOL)
    try:
        return list(pool.map(function, *arguments))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def process_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Start worker processes, which end with the block, and at once if it fails."""
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(within_limit(workers), context, _start_worker)
    try:
        yield pool
    except BaseException:
        kill_workers(pool)
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    tune_own_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
