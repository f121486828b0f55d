"""Computing cases on a Dask cluster."""

import asyncio
import contextlib
import os
import pickle
import time
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import Any

from absqopt import InputError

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
        import dask
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs the package distributed: pip install 'absqopt[dask]'"
        ) from None
    configured = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    seconds = min(CONNECT_SECONDS, configured)
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has an event loop already
            thread.submit(asyncio.run, asyncio.wait_for(_greet(address), seconds)).result()
        return Client(address, timeout=seconds, set_as_default=False)
    except Exception as error:  # what another kind of server answers can raise anything
        cause = str(error) or f"no answer within {seconds:g} s"
        raise InputError(f"no Dask scheduler answers at {address}: {cause}") from error


async def _greet(address: str) -> None:
    """A client would wait for ever on a port that accepts the connection and then says nothing."""
    from distributed import Security
    from distributed.comm import connect

    connection = await connect(address, **Security().get_connection_args("client"))
    await connection.close()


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
    from distributed import get_worker

    host = get_worker()
    key = host.get_current_task()
    with (
        contextlib.closing(Worker(single_threaded=True, settings=limits)) as worker,
        ThreadPoolExecutor(1) as thread,
    ):
        outcome = thread.submit(worker.compute, pickled_case)
        # When the client leaves, as after Ctrl-C, Dask only marks a running task as cancelled.
        while not wait([outcome], POLL_SECONDS).done:
            if getattr(host.state.tasks.get(key), "state", "cancelled") == "cancelled":
                worker.kill()
        return outcome.result()
