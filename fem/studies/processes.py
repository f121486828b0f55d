"""Computing cases in worker processes of this machine.

A pool of `multiprocessing` would run the user's script again in each worker, and on the death of
one could not say which case it had.
"""

import contextlib
import logging
import os
import pickle
import signal
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from .cases import Case
from .records import Record

# Records as they finish, and None every TICK_SECONDS in between.
Outcomes = Generator[Record | None, None, None]
TICK_SECONDS = 0.5
THREAD_VARIABLES = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS")),
    "VECLIB_MAXIMUM_THREADS",
)


class Worker:
    """A process that computes one case at a time. It ends with the thread that made it."""

    def __init__(self, single_threaded: bool, settings: Mapping[str, str] | None = None) -> None:
        environment = {**os.environ, **(settings or {})}
        environment["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
        if single_threaded:
            environment |= dict.fromkeys(THREAD_VARIABLES, "1")
        # No terminal, so no progress bars.
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=environment,
        )

    def compute(self, pickled_case: bytes) -> Record | str:
        """The record, or how the process died."""
        process = self._process
        assert process.stdin and process.stdout
        try:
            pickle.dump(pickled_case, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
            self.kill()
            return self._cause_of_death(process.returncode)

    def _cause_of_death(self, status: int) -> str:
        if status < 0:
            hint = ", perhaps for lack of memory" if -status == signal.SIGKILL else ""
            return f"the worker process was killed by signal {-status}{hint}"
        return ": ".join([f"the worker process ended with status {status}", *self.output()[-1:]])

    def output(self) -> list[str]:
        self._log.seek(0)
        return self._log.read().decode(errors="replace").strip().splitlines()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        for file in filter(None, (self._process.stdin, self._process.stdout, self._log)):
            with contextlib.suppress(OSError):
                file.close()


def in_processes(cases: Sequence[Case], jobs: int) -> Outcomes:
    waiting = deque(cases)
    running: dict[Future[Record | str], tuple[Case, Worker]] = {}
    alive: list[Worker] = []
    idle: list[Worker] = []
    threads = ThreadPoolExecutor(jobs)
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                if not idle:
                    alive.append(Worker(single_threaded=jobs > 1))
                    idle.append(alive[-1])
                case, worker = waiting.popleft(), idle.pop()
                running[threads.submit(worker.compute, pickle.dumps(case))] = case, worker
            for future in wait(running, TICK_SECONDS, FIRST_COMPLETED).done:
                (case, worker), outcome = running.pop(future), future.result()
                if isinstance(outcome, str):
                    alive.remove(worker)
                    worker.close()
                    yield case.failed(outcome)
                else:
                    idle.append(worker)
                    yield outcome
            yield None
    finally:
        for worker in alive:
            worker.kill()
        threads.shutdown()
        lines = {line for worker in alive for line in worker.output()}
        for note in sorted(line for line in lines if line.startswith("absqopt: note:")):
            logging.getLogger("absqopt").warning(note)
        for worker in alive:
            worker.close()
