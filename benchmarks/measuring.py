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
CHECKOUT = Path(__file__).parents[1]
RUNS = 3
LONG_RUN = 20  # seconds; it averages by itself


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


def median(run: Callable[[], Measurement]) -> Measurement:
    """Of several runs, since a short one is at the mercy of whatever else the machine does."""
    runs = [run()]
    while len(runs) < RUNS and runs[0].seconds < LONG_RUN:
        runs.append(run())
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def _timed(task: Callable[..., Any], arguments: tuple[Any, ...]) -> Measurement:
    start = time.process_time()
    value = task(*arguments)
    seconds = time.process_time() - start
    return Measurement(value, seconds, _gigabytes(resource.getrusage(resource.RUSAGE_SELF)))


def measure_request(*words: str, checkout: Path = CHECKOUT) -> Measurement:
    """`absqopt constants`, imports included. The value is its JSON record."""
    return measure_program("-m", "fem.cli", "constants", *words, "--json", checkout=checkout)


def measure_program(*words: str, checkout: Path = CHECKOUT) -> Measurement:
    """Python with these arguments, from start to exit. The value is the JSON that it prints."""
    command = [sys.executable, *words]
    environment = os.environ | ONE_THREAD | {"PYTHONPATH": str(checkout.resolve())}
    with subprocess.Popen(command, cwd=checkout, env=environment, stdout=subprocess.PIPE) as child:
        assert child.stdout
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{' '.join(words)} failed in {checkout}")
    return Measurement(json.loads(output), usage.ru_utime + usage.ru_stime, _gigabytes(usage))


def _gigabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
