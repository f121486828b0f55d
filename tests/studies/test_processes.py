"""Real processes: workers, signals and terminals."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
import termios
from pathlib import Path

import psutil
import pytest

import fem
from absqopt import InputError
from tests.studies.helpers import fatal_mesh, mesh_that_arrives_as, reference, stored, wait_for

RESULTS = Path("absqopt-study.jsonl")
MESHES = ["square:2", "square:4", "square:64"]


@contextlib.contextmanager
def started(*arguments, stderr=subprocess.PIPE):
    command = [sys.executable, "-m", "fem.cli", "study", *arguments]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def frozen_in_last_case(process):
    """Stop the worker, so that the study cannot finish before the test has acted."""
    wait_for(lambda: RESULTS.exists() and RESULTS.read_bytes().count(b"\n") >= 2)
    (worker,) = psutil.Process(process.pid).children()
    worker.suspend()
    return worker


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_study_leaves_no_worker_and_resumes(stop):
    with started(*MESHES) as process:
        worker = frozen_in_last_case(process)
        before = RESULTS.read_bytes()
        with pytest.raises(InputError, match="in use by another study"):
            fem.study("square:1", results=RESULTS)
        # Ctrl-C reaches the whole group.
        (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
        out, err = process.communicate()
        wait_for(lambda: is_gone(worker))
    if stop == signal.SIGINT:
        assert (process.returncode, out, err) == (130, "", "absqopt: error: interrupted\n")
    assert RESULTS.read_bytes() == before
    assert fem.study(MESHES, results=RESULTS).reused == 2
    assert [line["mesh"] for line in stored(RESULTS)] == MESHES


def test_progress_shows_on_a_terminal_and_a_killed_worker_gives_status_1():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    os.set_blocking(screen, False)
    shown = bytearray()

    def shows_progress():
        with contextlib.suppress(BlockingIOError):
            shown.extend(os.read(screen, 4096))
        return b"2/3" in shown

    with started(*MESHES, stderr=terminal) as process:
        worker = frozen_in_last_case(process)
        wait_for(shows_progress)
        worker.kill()
        out, _ = process.communicate()
    os.close(screen)
    os.close(terminal)
    assert process.returncode == 1 and "killed by signal 9" in out and "2/3" not in out


@pytest.mark.slow
def test_a_case_that_kills_its_worker_fails_alone():
    before = set(psutil.Process().children())
    meshes = ["square:2", fatal_mesh(), "square:4", "square:8"]
    study = fem.study(meshes, jobs=2, results=RESULTS)
    assert [row["mesh"] for row in study.failed] == ["mesh 2"]
    assert "signal 9" in study.failed[0]["failure"] and len(stored(RESULTS)) == 4
    for row in (study.rows[0], *study.rows[2:]):
        assert row["c_qopt"] == pytest.approx(reference(row["mesh"])["c_qopt"], rel=1e-9)
    assert set(psutil.Process().children()) <= before


def test_workers_have_one_blas_thread_and_no_terminal(monkeypatch):
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        monkeypatch.setenv(variable, "8")
    report = (
        "import sys, threadpoolctl; pools = threadpoolctl.threadpool_info(); "
        "sys.exit(f'{set(x[\"num_threads\"] for x in pools)} {sys.stderr.isatty()}')"
    )
    (row,) = fem.study(mesh_that_arrives_as(exec, report), jobs=2).rows
    assert row["failure"].endswith("status 1: {1} False")
