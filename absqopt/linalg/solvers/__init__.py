"""Factorisations and linear solvers. Nothing else in the project solves a global system."""

from .base import NotDefiniteError, Solver, by_columns, upper_triangle
from .definite import cholesky_factor, definite_solver, invert_triangle
from .general import general_solver
from .krylov import conjugate_gradients, minimal_residual
from .multigrid import multigrid_solver
from .signs import UndecidedInertiaError, inertia

__all__ = [
    "NotDefiniteError",
    "Solver",
    "UndecidedInertiaError",
    "by_columns",
    "cholesky_factor",
    "conjugate_gradients",
    "definite_solver",
    "general_solver",
    "inertia",
    "invert_triangle",
    "minimal_residual",
    "multigrid_solver",
    "upper_triangle",
]
