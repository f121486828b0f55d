"""Supernodal LDLᵀ and LU factorisations by rslab.

They pivot within each supernode only. That is stable for definite matrices; for others the caller
must check the result.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

import numpy as np
from scipy import sparse

from ...arrays import Matrix
from ...limits import require_memory
from .base import by_columns
from .tolerances import DISSECTION_WORK

NEVER = 2**60  # a threshold that no matrix reaches


class ZeroPivotError(ArithmeticError):
    """The matrix is singular, or needs a pivot from outside a supernode."""


class Factors:
    """A factorised matrix."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle

    @property
    def pivot_signs(self) -> tuple[int, int, int]:
        """How many eigenvalues of D in LDLᵀ are positive, negative and zero."""
        return self._handle.inertia

    def solve(self, rhs: np.ndarray) -> np.ndarray:
        rhs = np.ascontiguousarray(rhs, dtype=float)
        if rhs.ndim == 1:
            return self._handle.solve(rhs)
        return self._handle.solve_many(rhs) if rhs.size else rhs.copy()

    def solve_transposed(self, rhs: np.ndarray) -> np.ndarray:
        solve = self._handle.solve_transpose
        return by_columns(lambda column: solve(np.ascontiguousarray(column, dtype=float)))(rhs)


class Analysis:
    """A fill-reducing order of a sparse matrix, which tells the size of its factors.

    Args:
        matrix: for "ldlt", the result of `upper_triangle`.
        kind: the factorisation to prepare.
        precision: that of the factors. Solves take and return double precision in any case.
    """

    def __init__(
        self,
        matrix: Matrix,
        kind: Literal["ldlt", "lu"],
        precision: Literal["float64", "float32"] = "float64",
    ) -> None:
        import rslab

        self._matrix = matrix.T if kind == "ldlt" else matrix.tocsc()
        self._precision = precision
        self._interrupt = rslab.Interrupt()
        # rslab's type stubs lack solve_par_min_work, which its documentation lists.
        settings = rslab.Settings(  # type: ignore[call-arg]
            race_candidates=["amf" if kind == "ldlt" else "amd"],
            race_nd_min_work=int(DISSECTION_WORK * matrix.shape[0]),
            race_assumed_workers=1,
            race_eager_nd_min_nnz=NEVER,
            nemin=4,  # small supernodes store fewer zeros, so solves are faster
            solve_par_min_work=NEVER,  # parallel solves would hang in a forked process
            threads=_threads(),
            interrupt=self._interrupt,
            delayed_pivots=kind == "lu",
            factor_dtype=precision,
        )
        self._symbolic = self._run(lambda: rslab.analyze(self._matrix, kind, settings=settings))

    @property
    def entries(self) -> int:
        return self._symbolic.factor_nnz

    @property
    def peak_bytes(self) -> int:
        return self._run(lambda: self._symbolic.memory_plan(self._precision))["peak_bytes"]

    def factorise(self) -> Factors:
        """Raises InputError at once if the factors would not fit in memory."""
        require_factor_memory(self.peak_bytes, self._matrix.shape[0])
        try:
            return Factors(self._run(lambda: self._symbolic.factor(self._matrix)))
        except RuntimeError as error:
            raise ZeroPivotError(str(error)) from error

    def _run(self, task: Callable[[], Any]) -> Any:
        """Run the task in a new thread, so that Ctrl-C can end it and forking stays safe.

        rslab keeps its workers with the calling thread. A forked process would wait for them
        for ever, since it inherits the record of them but not the workers.
        """
        with ThreadPoolExecutor(1) as pool:
            try:
                return pool.submit(task).result()
            except KeyboardInterrupt:
                self._interrupt.cancel()
                raise


def return_idle_memory() -> None:
    """rslab's allocator hands back what was freed a second ago only when it is next used."""
    Analysis(sparse.eye_array(1, format="csr"), "ldlt")


def require_factor_memory(size: float, unknowns: int) -> None:
    require_memory(size, f"the factor of a matrix of size {unknowns}")


def _threads() -> int | None:
    """One where BLAS is told so, as on Dask workers. Otherwise rslab chooses up to four."""
    limits = (os.environ.get(name) for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"))
    return 1 if "1" in limits else None
