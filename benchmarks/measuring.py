"""Running one measurement in a fresh process."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Measurement:
    value: Any
    seconds: float
    gigabytes: float  # the peak resident size of the process


def measure(task: Callable[..., Any], *arguments: Any) -> Measurement:
    """The clock starts after the imports of the calling script."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, task, arguments).result()


def _timed(task: Callable[..., Any], arguments: tuple[Any, ...]) -> Measurement:
    start = time.perf_counter()
    value = task(*arguments)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measurement(value, seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024))
