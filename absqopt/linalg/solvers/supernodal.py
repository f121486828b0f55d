"""Supernodal LDLᵀ and LU factorisations by rslab. They raise LibraryError if it cannot be used.

They pivot within each supernode only. That is stable for definite matrices; for others the caller
must check the result.
"""

import contextlib
import logging
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import LinearMap, Matrix
from .base import (
    LDL,
    LibraryError,
    Solves,
    ZeroPivotError,
    by_columns,
    library,
    require_factor_memory,
)

NEVER = 2**60  # a threshold that no matrix reaches

_failures: set[str] = set()


def supernodal_ldl(upper: Matrix, least_entries: float = 0) -> LDL | None:
    """For the result of `upper_triangle`. None if the factor would have fewer entries."""
    with _rslab() as rslab:
        factors = _factorise(rslab, upper.T, "ldlt", least_entries)
        return None if factors is None else LDL(partial(_solve, factors), factors.inertia)


def supernodal_lu(matrix: Matrix) -> Solves:
    with _rslab() as rslab:
        factors = _factorise(rslab, matrix.tocsc(), "lu")
        return partial(_solve, factors), _transposed(factors)


@contextlib.contextmanager
def _rslab() -> Iterator[Any]:
    try:
        with library("rslab", "rslab") as rslab:
            _try_solves(rslab)
            yield rslab
    except LibraryError as error:
        if not _failures:
            # Not a warning, which would be stored with the results and cast doubt on them.
            note = "rslab cannot be used (%r); going on with SciPy and QDLDL, which is slower"
            logging.getLogger("absqopt").warning("absqopt: note: " + note, error.__cause__)
        _failures.add(str(error))
        raise


@cache
def _try_solves(rslab: Any) -> None:
    """Solves come when it is too late to change the library, so each kind is tried once."""
    for kind in ("ldlt", "lu"):
        factors = _factorise(rslab, sparse.eye_array(2, format="csc"), kind)
        _solve(factors, np.ones(2))
        _solve(factors, np.eye(2))
    _transposed(factors)(np.ones(2))


def _factorise(rslab: Any, matrix: Matrix, kind: str, least_entries: float = 0) -> Any:
    """Raises InputError at once if the factors would not fit in memory."""
    rslab.set_log_level("error")  # it would print remarks on singular matrices
    interrupt = rslab.Interrupt()
    settings = rslab.Settings(
        nemin=4,  # small supernodes store fewer zeros, so solves are faster
        solve_par_min_work=NEVER,  # parallel solves would hang in a forked process
        threads=_threads(),
        interrupt=interrupt,
        delayed_pivots=kind == "lu",
    )

    def factorise() -> Any:
        analysis = rslab.analyze(matrix, kind, settings=settings)
        require_factor_memory(analysis.memory_plan("float64")["peak_bytes"], matrix.shape[0])
        return None if analysis.factor_nnz < least_entries else analysis.factor(matrix)

    try:
        return _in_new_thread(factorise, interrupt.cancel)
    except RuntimeError as error:
        if "rank-deficient" in str(error):
            raise ZeroPivotError from error
        raise


def _solve(factors: Any, rhs: np.ndarray) -> np.ndarray:
    rhs = np.ascontiguousarray(rhs, dtype=float)
    if rhs.ndim == 1:
        return factors.solve(rhs)
    return factors.solve_many(rhs) if rhs.size else rhs.copy()


def _transposed(factors: Any) -> LinearMap:
    return by_columns(lambda rhs: factors.solve_transpose(np.ascontiguousarray(rhs, dtype=float)))


def _in_new_thread(task: Callable[[], Any], cancel: Callable[[], None]) -> Any:
    """So that Ctrl-C can end the task, and forking stays safe.

    rslab keeps its workers with the calling thread. A forked process would wait for them
    for ever, since it inherits the record of them but not the workers.
    """
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(task).result()
        except KeyboardInterrupt:
            cancel()
            raise


def _threads() -> int | None:
    """One where BLAS is told so, as on Dask workers. Otherwise rslab chooses up to four."""
    limits = (os.environ.get(name) for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"))
    return 1 if "1" in limits else None
