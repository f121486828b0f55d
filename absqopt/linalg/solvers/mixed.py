"""A factor in single precision, for a large definite matrix that needs few accurate solves.

It takes half the time and the memory. Conjugate gradients on top of it give the full accuracy.
"""

import numpy as np

from ...arrays import LinearMap, Matrix, random_vector
from ...limits import memory_limit
from . import tolerances
from .base import Solver, upper_triangle
from .definite import definite_solver, return_freed_memory
from .krylov import conjugate_gradients
from .supernodal import Analysis, ZeroPivotError


def mixed_solver(matrix: Matrix) -> Solver:
    """For a sparse matrix that is known to be definite. Double precision takes over if need be."""
    if matrix.nnz > tolerances.LARGE_MATRIX:
        sizes = np.sqrt(matrix.diagonal())
        rough = _single_precision(matrix)
        if rough and _error(matrix, rough, sizes) <= tolerances.ROUGH_SOLVE:
            return Solver(conjugate_gradients(matrix.dot, rough, sizes), solve_roughly=rough)
        del rough
    return definite_solver(matrix, verify=False, dissect=True)


def _single_precision(matrix: Matrix) -> LinearMap | None:
    analysis = Analysis(upper_triangle(matrix), "ldlt", "float32")
    return_freed_memory(matrix)
    if analysis.entries > tolerances.SINGLE_FACTOR or analysis.peak_bytes > memory_limit():
        return None
    try:
        factors = analysis.factorise()
    except ZeroPivotError:
        return None
    return None if any(factors.pivot_signs[1:]) else factors.solve


def _error(matrix: Matrix, solve: LinearMap, sizes: np.ndarray) -> float:
    """The relative error of a solve in the energy norm, where a first one has left its error."""
    start = random_vector(len(sizes)) / sizes
    first = start - solve(matrix @ start)
    second = first - solve(matrix @ first)
    return abs(float(second @ (matrix @ second)) / (float(first @ (matrix @ first)) or 1)) ** 0.5
