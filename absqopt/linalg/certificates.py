"""Proving an upper bound for an eigenvalue, which a Krylov method only bounds from below."""

from ..arrays import Matrix
from ..tolerances import CERTIFIED_WIDTH
from . import solvers


def certify(K: Matrix, G: Matrix, value: float) -> float | None:
    """A μ just above `value` for which μG − K has a Cholesky factorisation, or None."""
    bound = value * (1 + CERTIFIED_WIDTH)
    try:
        factorise_shifted(K, G, bound)
    except solvers.NotDefiniteError:
        return None
    return bound


def factorise_shifted(K: Matrix, G: Matrix, shift: float) -> solvers.Solver:
    return solvers.definite_solver(shift * G - K)
