"""Computing cases on a Dask cluster."""

import contextlib
import os
import pickle
import time
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError
from typing import Any

from absqopt.errors import InputError

from .cases import Case
from .processes import Outcomes, Worker
from .records import Record

CONNECT_SECONDS = 10.0
POLL_SECONDS = 0.05


def on_cluster(cases: Sequence[Case], address: str) -> Outcomes:
    limits = {name: value for name, value in os.environ.items() if name.startswith("ABSQOPT_")}
    with _connect(address) as client:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers; waiting", stacklevel=2)
        with warnings.catch_warnings():
            # Dask advises scattering large meshes, but scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            running = {
                client.submit(_compute_apart, pickle.dumps(case), limits, pure=False): case
                for case in cases
            }
        while running:
            for future in [future for future in running if future.done()]:
                yield _record(future, running.pop(future))
                future.release()  # or Dask would compute it again if its worker died
            time.sleep(POLL_SECONDS)
            yield None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs the package distributed: pip install 'absqopt[dask]'"
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error


def _record(future: Any, case: Case) -> Record:
    try:
        outcome = future.result()
    except CancelledError:
        outcome = "the scheduler was lost, or it cancelled the case"
    except Exception as error:
        outcome = f"{type(error).__name__} on the cluster: {error}"
    return case.failed(outcome) if isinstance(outcome, str) else outcome


def _compute_apart(pickled_case: bytes, limits: Mapping[str, str]) -> Record | str:
    """In a process of its own: the threads of a Dask worker would share their warnings."""
    with contextlib.closing(Worker(single_threaded=True, settings=limits)) as worker:
        return worker.compute(pickled_case)
