"""LDLᵀ by feral, which delays a pivot until it is stable, and so copes with zeros on the diagonal.

It is slower than rslab, so it serves only where that fails.
"""

from typing import Any

import numpy as np

from ...arrays import LinearMap, Matrix
from .supernodal import ZeroPivotError, require_factor_memory
from .tolerances import PIVOT_THRESHOLD

ENTRY_BYTES = 12  # an entry of the factor, with its share of indices and fronts


def stable_ldl(upper: Matrix) -> tuple[LinearMap, tuple[int, int, int]]:
    """A solver, and how many eigenvalues of D are positive, negative and zero."""
    import feral

    matrix = _converted(upper)
    require_factor_memory(ENTRY_BYTES * feral.analyze(matrix).factor_nnz_estimate, upper.shape[0])
    solver = feral.Solver(parallel=False, pivot_threshold=PIVOT_THRESHOLD)
    try:
        status, signs = solver.factor(matrix)
    except feral.FactorError as error:
        raise ZeroPivotError(str(error)) from error
    if status != feral.FactorStatus.SUCCESS:
        raise ZeroPivotError
    return solver.solve, (signs.n_pos, signs.n_neg, signs.n_zero)


def dissection_order(upper: Matrix) -> np.ndarray:
    """Nested dissection, for platforms without pymetis."""
    import feral

    return np.array(feral.analyze(_converted(upper), ordering="metis").perm)


def _converted(upper: Matrix) -> Any:
    import feral

    starts, columns = upper.indptr.astype(np.int64), upper.indices.astype(np.int64)
    return feral.CscMatrix(upper.shape[0], starts, columns, upper.data)
