"""The program of a worker process: pickled cases come in on a pipe, and records go out."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from typing import BinaryIO

PR_SET_PDEATHSIG = 1


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if sys.platform == "linux":
        # Works even inside a factorisation that keeps `_receive` from running.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    # On Windows, an import of NumPy blocks while a thread reads a piped standard input.
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    from .compute import compute

    cases: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(pipe, cases), daemon=True).start()
    while True:
        pickle.dump(compute(pickle.loads(cases.get())), answers)
        answers.flush()


def _receive(pipe: BinaryIO, cases: queue.SimpleQueue[bytes]) -> None:
    """Ends the process, even in mid-case, when the parent is gone."""
    try:
        while True:
            cases.put(pickle.load(pipe))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
