"""A factor in single precision, for a large definite matrix that needs few accurate solves.

It takes half the time and the memory. Conjugate gradients on top of it give the full accuracy.
"""

import numpy as np

from ...arrays import LinearMap, Matrix, random_vector, scale_rows, scaled
from ...limits import memory_limit
from . import tolerances
from .base import Solver, upper_triangle
from .definite import definite_solver, return_freed_memory
from .krylov import conjugate_gradients
from .supernodal import Analysis, ZeroPivotError


def mixed_solver(matrix: Matrix) -> Solver:
    """For a sparse matrix that is known to be definite. Double precision takes over if need be."""
    if matrix.nnz > tolerances.SINGLE_MATRIX:
        sizes = np.sqrt(matrix.diagonal())
        rough = _single_precision(matrix, 1 / sizes)
        if rough and _error(matrix, rough, sizes) <= tolerances.ROUGH_SOLVE:
            return Solver(conjugate_gradients(matrix.dot, rough, sizes), solve_roughly=rough)
        del rough
    return definite_solver(matrix, verify=False, dissect=True)


def _single_precision(matrix: Matrix, scales: np.ndarray) -> LinearMap | None:
    """The scales keep the entries within its narrow range."""
    analysis = Analysis(scaled(upper_triangle(matrix), scales, scales), "ldlt", "float32")
    return_freed_memory(matrix)
    if analysis.entries > tolerances.SINGLE_FACTOR or analysis.peak_bytes > memory_limit():
        return None
    try:
        factors = analysis.factorise()
    except ZeroPivotError:
        return None
    if any(factors.pivot_signs[1:]):
        return None
    return lambda rhs: scale_rows(scales, factors.solve(scale_rows(scales, rhs)))


def _error(matrix: Matrix, solve: LinearMap, sizes: np.ndarray) -> float:
    """The relative error of a solve in the energy norm, where a first one has left its error."""
    start = random_vector(len(sizes)) / sizes
    first = start - solve(matrix @ start)
    second = first - solve(matrix @ first)
    return abs(float(second @ (matrix @ second)) / (float(first @ (matrix @ first)) or 1)) ** 0.5
