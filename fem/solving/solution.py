"""Solving for a load, and the errors of the solution."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from absqopt import AccuracyWarning, InputError, Method, Operator
from absqopt.toolkit import Rows, Tabular, warn_of_rounding

from ..spaces.space import FiniteElementSpace
from .exact import as_exact, evaluation_noise
from .function import Function, require_space, spaces_of
from .loads import Load, require_load
from .tolerances import DOUBTFUL_RATIO, UNDEFINED_RATIO


@dataclass(frozen=True, repr=False)
class Errors(Tabular):
    """`error` = ‖u − U‖ and `best_error` = ‖u − Πu‖ in the broken energy norm, and their `ratio`.

    The ratio is None if the best error is at rounding level, as it is for u in S ∩ V.
    """

    error: float
    best_error: float
    ratio: float | None

    def table_rows(self) -> Rows:
        undefined = "undefined (the best error is at rounding level)"
        return [
            ("error ‖u − U‖", f"{self.error:.9g}"),
            ("best error ‖u − Πu‖", f"{self.best_error:.9g}"),
            ("ratio", undefined if self.ratio is None else f"{self.ratio:.9g}"),
        ]


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Function):
    """The discrete solution U that `solve` or `solve_classical` has found.

    `method` is None for the classical method.
    """

    method: Method | None

    def smoothed(self) -> Function:
        """EU, a conforming function."""
        if self.method is None:
            raise InputError(
                "the classical method has no smoother; apply that of a method with "
                "fem.Function(method.setting.V, method.E @ U.coefficients)"
            )
        return Function(spaces_of(self.method)[1], self.method.E @ self.coefficients)

    def errors(self, u: Any) -> Errors:
        """The errors against the exact solution u, in any form that `LoadOf` takes."""
        exact, S = as_exact(u), self.space
        exact.require_in_v(S)
        best = Function(S, S.riesz.inverse @ exact.products(S))
        error, best_error = map(float, exact.distances([self, best]))
        level = evaluation_noise(best) + _solver_noise(best)
        if best_error <= UNDEFINED_RATIO * level:
            return Errors(error, best_error, None)
        if best_error <= DOUBTFUL_RATIO * level:
            warnings.warn(
                f"the best error is close to rounding level, so the errors and their ratio have a "
                f"relative accuracy of only about {level / best_error:.0e}",
                AccuracyWarning,
                stacklevel=2,
            )
        return Errors(error, best_error, error / best_error)


def solve(method: Method, load: Load) -> Solution:
    """U = Mℓ: the U in S with b(U, σ) = ⟨ℓ, Eσ⟩ for all σ in S.

    >>> import fem
    >>> method = fem.CrouzeixRaviart(fem.read_mesh("square:4"), degree=4).method()
    >>> U = fem.solve(method, fem.LoadOf("x*(1-x)*y*(1-y)"))
    >>> round(float(U([0.5, 0.5])), 9)
    0.0625
    """
    S, V = spaces_of(method)
    return _solution(S, method.M, require_load(load).on_conforming(V), method)


def solve_classical(space: FiniteElementSpace, load: Load) -> Solution:
    """The U in S with ã(U, σ) = ∫ f σ for all σ in S. With no smoother, it takes densities only."""
    S = require_space(space)
    return _solution(S, S.riesz.inverse, require_load(load).on_broken(S), None)


def _solution(
    S: FiniteElementSpace, M: Operator, load: np.ndarray, method: Method | None
) -> Solution:
    with np.errstate(over="ignore", invalid="ignore"):
        U = Solution(S, M @ load, method)
        if not math.isfinite(U.energy):
            raise InputError("the load is too large: the energy does not fit a double")
    warn_of_rounding(S.rounding_at(U.coefficients), "the discrete problem is ill-conditioned")
    return U


def _solver_noise(f: Function) -> float:
    """The energy norm of the error that solving for f leaves, measured by solving for it again."""
    S = f.space
    return 10 * S.norm(S.riesz.inverse @ (S.riesz @ f.coefficients) - f.coefficients)
