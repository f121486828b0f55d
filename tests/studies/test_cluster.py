"""A real Dask cluster on the loopback interface."""

import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import fem
from absqopt import InputError
from tests.studies.helpers import reference, stored, wait_for, write_mesh

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")


def local_cluster(**options):
    return distributed.LocalCluster(
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        threads_per_worker=1,
        **options,
    )


def patience(seconds):
    return dask.config.set({"distributed.comm.timeouts.connect": seconds})


@pytest.fixture
def silent_address(request):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        if getattr(request, "param", None) == "accepting":
            unheard.listen()
        yield f"tcp://127.0.0.1:{unheard.getsockname()[1]}"


@pytest.mark.slow
def test_a_study_survives_the_death_of_a_dask_worker(tmp_path, monkeypatch):
    with local_cluster(n_workers=2) as cluster, ThreadPoolExecutor() as background:
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        # The workers stay behind in another folder, where this path means nothing.
        (tmp_path / "client").mkdir()
        monkeypatch.chdir("client")
        write_mesh("m.off", fem.read_mesh("square:4"))
        meshes, address = ["m.off", "square:2"], cluster.scheduler_address
        running = background.submit(fem.study, meshes, scheduler=address, results="r.jsonl")
        wait_for(lambda: running.done() or workers[0].children())
        workers[0].kill()
        from_file, from_family = running.result(timeout=120).rows
        assert any(
            event[1]["action"] == "remove-worker" for event in cluster.scheduler.get_events("all")
        )
    assert from_file["c_qopt"] == pytest.approx(reference("square:4")["c_qopt"], rel=1e-9)
    assert from_family["c_qopt"] == pytest.approx(reference("square:2")["c_qopt"], rel=1e-9)
    assert len(stored("r.jsonl")) == 2


def test_a_scheduler_without_workers_warns_and_its_loss_fails_the_cases():
    warning = pytest.warns(UserWarning, match="no workers")
    with patience(3), warning, ThreadPoolExecutor() as background:
        with local_cluster(n_workers=0) as cluster:
            running = background.submit(fem.study, "square:2", scheduler=cluster.scheduler_address)
            wait_for(lambda: running.done() or cluster.scheduler.tasks)
        assert "scheduler was lost" in running.result(timeout=120).failed[0]["failure"]


@pytest.mark.parametrize("silent_address", ["refusing", "accepting"], indirect=True)
def test_a_scheduler_that_does_not_answer(silent_address):
    with (
        patience(0.2),
        pytest.raises(InputError, match=f"no Dask scheduler answers at {silent_address}"),
    ):
        fem.study("square:2", scheduler=silent_address)


def test_the_missing_extra_is_named(silent_address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"absqopt\[dask\]"):
        fem.study("square:2", scheduler=silent_address)


SLEEPER = """
import os, pathlib, time
def sleep(space):
    pathlib.Path({!r}).write_text(str(os.getpid()))
    time.sleep(120)
"""


@pytest.mark.slow
def test_own_code_reaches_a_worker_and_an_interrupt_ends_it_there(tmp_path, monkeypatch, request):
    started = tmp_path / "started"

    def interrupt_once_started():
        wait_for(lambda: started.exists() and started.read_text())
        signal.raise_signal(signal.SIGUSR1)

    # Not SIGINT, which a shell's background job ignores.
    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGUSR1, before))
    with local_cluster(n_workers=1) as cluster, ThreadPoolExecutor() as background:
        (tmp_path / "client").mkdir()
        monkeypatch.chdir("client")
        Path("own.py").write_text(SLEEPER.format(str(started)))
        background.submit(interrupt_once_started)
        with pytest.raises(KeyboardInterrupt):
            fem.study("square:2", smoother="own.py:sleep", scheduler=cluster.scheduler_address)
        _, alive = psutil.wait_procs(process_if_any(int(started.read_text())), timeout=20)
        assert not alive and cluster.scheduler.workers


def process_if_any(pid):
    try:
        return [psutil.Process(pid)]
    except psutil.NoSuchProcess:
        return []
