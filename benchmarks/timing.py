"""Timing calls and whole commands, and printing the results."""

import subprocess
import sys
import time
import timeit
from collections.abc import Callable

import psutil


def side_by_side(*functions: Callable[[], object], rounds: int = 9) -> list[float]:
    """Time warm calls at their best batch, in turn, as a shared machine's speed drifts."""
    for function in functions:
        function()
    timers = [timeit.Timer(function) for function in functions]
    batches = [(timer, timer.autorange()[0]) for timer in timers]
    times = [[timer.timeit(number) / number for timer, number in batches] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def seconds(function: Callable[[], object], repeats: int = 7) -> float:
    """Time one call so."""
    return side_by_side(function, rounds=repeats)[0]


def show(what: str, value: float, detail: str, target: str = "") -> None:
    """Print one line of the table."""
    print(f"{what:58}{value:9.2f}  {target:9}{detail}", flush=True)


def command(*words: str) -> tuple[float, float]:
    """Run bayes-gcb afresh; return its seconds, and its processes' peak memory in MB."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "bayes_gcb", *words],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        try:
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(True)]))
        except psutil.Error:
            continue
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"bayes-gcb {' '.join(words)} failed")
    return time.perf_counter() - start, peak / 1e6
