"""Factorisations and linear solvers. Nothing else in the project solves a global system."""

from .base import NotDefiniteError, by_columns, upper_triangle
from .general import general_solver
from .krylov import conjugate_gradients, minimal_residual, multigrid_cycle
from .signs import UndecidedInertiaError, inertia
from .symmetric import cholesky_factor, definite_solver, invert_triangle

__all__ = [
    "NotDefiniteError",
    "UndecidedInertiaError",
    "by_columns",
    "cholesky_factor",
    "conjugate_gradients",
    "definite_solver",
    "general_solver",
    "inertia",
    "invert_triangle",
    "minimal_residual",
    "multigrid_cycle",
    "upper_triangle",
]
