"""Running a study here, in local processes or on Dask, saving replicates as they come."""

import functools
import json
import pickle
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from bayes_gcb import limits
from bayes_gcb.errors import FitError, InputError
from bayes_gcb.files import PathLike, check_writable, write_text
from bayes_gcb.machine import process_pool, usable_cpus
from bayes_gcb.studies.study import Record, Study
from bayes_gcb.table_text import jsonable, to_csv
from bayes_gcb.version import __version__

_QUEUED_PER_WORKER = 3  # bounds memory, whatever the number of replicates
_WORKER_WAIT = 15  # seconds
_Finished = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class StudyResult:
    """A study's tables, and how many replicates an earlier run had already saved."""

    study: Study
    tables: dict[str, pd.DataFrame]
    resumed: int


def run_study(
    study: Study,
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> StudyResult:
    """Compute the replicates that `out` does not hold yet, and write the tables there as CSV.

    Parameters
    ----------
    study : Study
    out : path
        The study's folder. Running again resumes, and asking for more replicates adds them.
    workers : int, optional
        Local processes; by default one for each CPU that we may use. A script that uses several
        must guard its top level with ``if __name__ == "__main__":``.
    scheduler : str, optional
        The address of a Dask scheduler, to use its workers instead.
    progress : bool
        Show a progress bar.
    """
    limits.check_count("the number of replicates", study.size, 1, limits.REPLICATES)
    limits.check_count("the seed", study.seed, 0, limits.SEED)
    workers = limits.check_count(
        "workers", usable_cpus() if workers is None else workers, 1, limits.WORKERS
    )
    folder = _claim(Path(out), study)
    missing = [index for index in range(study.size) if _read(folder, index) is None]
    if not missing:
        finished: _Finished = iter(())
    elif scheduler:
        finished = _on_dask(pickle.dumps(study), missing, scheduler)
    elif min(workers, len(missing)) > 1:
        finished = _in_processes(pickle.dumps(study), missing, min(workers, len(missing)))
    else:
        finished = (_compute(pickle.dumps(study), index) for index in missing)
    resumed = study.size - len(missing)
    shown = {"total": study.size, "initial": resumed, "disable": not progress, "mininterval": 1}
    for index, text in tqdm(finished, desc="replicates", **shown):
        write_text(_path(folder, index), text)
    tables = study.summarise([_read(folder, index) or {} for index in range(study.size)])
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", to_csv(table))
    return StudyResult(study, tables, resumed)


def _claim(folder: Path, study: Study) -> Path:
    """Record which study a folder belongs to, so that two are never mixed."""
    check_writable(folder, folder=True)
    identity = {
        "study": type(study).__name__,
        "seed": study.seed,
        "version": __version__,
        **study.identity(),
    }
    text, marker = json.dumps(jsonable(identity), indent=1), folder / "study.json"
    if not marker.exists():
        write_text(marker, text)
    elif marker.read_bytes() != text.encode():
        raise InputError(
            f"{folder}: this holds a study with another model, data, seed or settings (see "
            "study.json). Choose another --out."
        )
    return folder


def _path(folder: Path, index: int) -> Path:
    return folder / "replicates" / f"{index:06d}.json"


def _read(folder: Path, index: int) -> Record | None:
    try:
        record = json.loads(_path(folder, index).read_bytes())
    except (OSError, ValueError):  # absent or damaged, and so to be computed
        return None
    return record if isinstance(record, dict) and record else None


@functools.lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> Study:
    """Keep a study, and with it its compiled models, for all of a worker's replicates."""
    return pickle.loads(payload)


def _compute(payload: bytes, index: int) -> tuple[int, str]:
    return index, json.dumps(jsonable(_unpacked(payload).run(index)))


def _in_processes(payload: bytes, indices: list[int], workers: int) -> _Finished:
    left, fruitless = dict.fromkeys(indices), 0
    while left:
        waiting, running = iter(list(left)), set()  # type: ignore[var-annotated]
        try:
            with process_pool(workers) as pool:
                while left:
                    room = _QUEUED_PER_WORKER * workers - len(running)
                    running |= {pool.submit(_compute, payload, n) for n in islice(waiting, room)}
                    done, running = wait(running, return_when=FIRST_COMPLETED)
                    for index, text in (future.result() for future in done):
                        del left[index]
                        fruitless = 0
                        yield index, text
        except BrokenProcessPool:  # a worker was killed; its replicates are started again
            fruitless += 1
            if fruitless == 3:
                raise FitError(
                    "the worker processes keep dying; finished replicates are saved."
                ) from None


def _on_dask(payload: bytes, indices: list[int], address: str) -> _Finished:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT)
        except TimeoutError:
            raise InputError(
                f"the Dask scheduler at {address} has no workers; start some with 'dask worker"
                f" {address}'."
            ) from None
        waiting, running = iter(indices), as_completed(loop=client.loop)

        def top_up() -> None:
            room = _QUEUED_PER_WORKER * max(2, sum(client.nthreads().values())) - running.count()
            for index in islice(waiting, max(room, 0)):
                # Each task carries the study, since scattered data would die with their worker.
                running.add(client.submit(_compute, payload, index, pure=False))

        top_up()
        for future in running:
            result: Any = future.result()
            future.release()
            top_up()
            yield result
