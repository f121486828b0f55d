"""Running one measurement in a fresh process, with one BLAS thread. Times are CPU times."""

import json
import multiprocessing
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
RUNS = 5
LONG_RUN = 60  # seconds; it averages by itself


@dataclass(frozen=True)
class Measurement:
    value: Any
    seconds: float
    gigabytes: float  # the peak resident size of the process


def measure(task: Callable[..., Any], *arguments: Any) -> Measurement:
    """The clock starts after the imports of the calling script."""
    os.environ.update(ONE_THREAD)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, task, arguments).result()


def measure_median(task: Callable[..., Any], *arguments: Any) -> Measurement:
    """Of several runs, since a short one is at the mercy of whatever else the machine does."""
    runs = [measure(task, *arguments)]
    while len(runs) < RUNS and runs[0].seconds < LONG_RUN:
        runs.append(measure(task, *arguments))
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def _timed(task: Callable[..., Any], arguments: tuple[Any, ...]) -> Measurement:
    start = time.process_time()
    value = task(*arguments)
    seconds = time.process_time() - start
    return Measurement(value, seconds, _gigabytes(resource.getrusage(resource.RUSAGE_SELF)))


def measure_request(request: str, checkout: Path) -> Measurement:
    """`absqopt constants` from a checkout, imports included. The value is its JSON record."""
    command = [sys.executable, "-m", "fem.cli", "constants", *request.split(), "--json"]
    # The variable keeps the first release to the solvers of a default install.
    settings = {"PYTHONPATH": str(checkout.resolve()), "ABSQOPT_FACTORISATION": "superlu"}
    environment = os.environ | ONE_THREAD | settings
    with subprocess.Popen(command, cwd=checkout, env=environment, stdout=subprocess.PIPE) as child:
        assert child.stdout
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{request} failed in {checkout}")
    return Measurement(json.loads(output), usage.ru_utime + usage.ru_stime, _gigabytes(usage))


def _gigabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
