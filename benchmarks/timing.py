"""Timing calls and whole commands, and printing the results."""

import compileall
import functools
import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import psutil

import bayes_gcb
from bayes_gcb.caches import cache_directory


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


@functools.cache
def _write_bytecode(checkout: Path | None) -> None:
    """Do as pip does on installing, so that no timed command compiles the package's source."""
    package = checkout / "bayes_gcb" if checkout else Path(bayes_gcb.__file__).parent
    compileall.compile_dir(package, quiet=1)


def command(*words: str, release: Path | None = None) -> tuple[float, float]:
    """Run bayes-gcb afresh; return its seconds, and its processes' peak memory in MB.

    With the checkout of another `release`, run that, with a cache and an --out of its own.
    """
    _write_bytecode(release)
    environment = dict(os.environ)
    if release:
        # `cache_directory` keeps its first answer, and a part may since have set another cache.
        cache = Path(os.environ.get("BAYES_GCB_CACHE") or cache_directory(), "release")
        environment |= {"PYTHONPATH": str(release), "BAYES_GCB_CACHE": str(cache)}
        flags = ("", *words)
        words = tuple(x + "-release" * (flags[n] == "--out") for n, x in enumerate(words))
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "bayes_gcb", *words],
        cwd=release,
        env=environment,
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


def show_command(release: Path | None, what: str, most: float, *words: str, runs: int = 1) -> float:
    """Time a command, in turn with another `release`'s if given; show the median of the runs."""
    ours, theirs = [], []
    for _ in range(runs):
        theirs += [command(*words, release=release)[0]] if release else []
        ours.append(command(*words))
    elapsed, peak = sorted(ours)[runs // 2]
    show(f"{what}, seconds", elapsed, f"{peak:.0f} MB")
    if release:
        before = sorted(theirs)[runs // 2]
        show("  over the release's", elapsed / before, f"{before:.1f} s", f"≤ {most}")
    return elapsed
