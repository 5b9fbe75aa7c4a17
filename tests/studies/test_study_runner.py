"""One study gives one result: in one process or two, on Dask, killed or resumed."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from bayes_gcb import InputError, load_model, machine, studies
from bayes_gcb.studies import runner

SIZE = 10


def study(size=SIZE, seed=1):
    fit = load_model("regional", years=(1995, 2024)).fit("map")
    return studies.monte_carlo(fit, size, seed=seed, sampler={"draws": 200, "tune": 200})


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    studies.run_study(study(), folder, workers=1)
    return contents(folder)


def run_and_kill(folder, victim, **where):
    """Kill a worker once the first replicate is saved, and while others are still to come."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(studies.run_study, study(), folder, **where)
        while not list(folder.glob("replicates/*.json")) and not running.done():
            time.sleep(0.005)
        victim().kill()
        assert len(list(folder.glob("replicates/*.json"))) < SIZE
        running.result(timeout=300)


@pytest.mark.slow
def test_two_processes_one_of_them_killed(expected, tmp_path):
    def victim():
        return next(
            child
            for child in psutil.Process().children()
            if "spawn_main" in " ".join(child.cmdline())
        )

    run_and_kill(tmp_path, victim, workers=2)
    assert contents(tmp_path) == expected


@pytest.mark.slow
def test_resuming_computes_only_what_is_missing_or_damaged(expected, tmp_path):
    studies.run_study(study(4), tmp_path, workers=1)
    (tmp_path / "replicates/000001.json").write_text('{"mle": {"conv')
    assert studies.run_study(study(), tmp_path, workers=2).resumed == 3
    assert contents(tmp_path) == expected


def test_another_study_cannot_mix_into_a_folder(tmp_path):
    studies.run_study(study(1), tmp_path, workers=1)
    with pytest.raises(InputError, match="another model, data, seed or settings"):
        studies.run_study(study(1, seed=2), tmp_path, workers=1)


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, as separate programs on loopback."""
    from distributed import Client

    def start(*words):
        shared = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            "scheduler.json",
        ]
        return subprocess.Popen(
            [sys.executable, "-m", "dask", *words, *shared], cwd=tmp_path, stderr=subprocess.DEVNULL
        )

    processes = [
        start("scheduler", "--port", "0"),
        *(start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)),
    ]
    try:
        with Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_dask_cluster_whole_and_with_a_worker_killed(expected, cluster, tmp_path):
    address, worker = cluster
    studies.run_study(study(), tmp_path / "whole", scheduler=address)
    run_and_kill(tmp_path / "killed", lambda: worker, scheduler=address)
    assert contents(tmp_path / "whole") == contents(tmp_path / "killed") == expected


def test_workers_follow_the_cpus_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(100)), raising=False)
    assert machine.usable_cpus() == 100 or sys.platform == "win32"
    monkeypatch.setattr(sys, "platform", "win32")
    assert machine.usable_cpus() == 61


def test_a_scheduler_without_workers_is_reported_as_that(tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(runner, "_WORKER_WAIT", 1)
    study = studies.budget_monte_carlo(1, methods=["mle"])
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster,
        pytest.raises(InputError, match="has no workers"),
    ):
        studies.run_study(study, tmp_path, scheduler=cluster.scheduler_address)
