"""Solving for a load, and the errors of the solution."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from absqopt import AccuracyWarning, InputError, Method, Operator
from absqopt.toolkit import Rows, Tabular, require_choice, warn_of_rounding

from ..methods.interior_penalty import SYMMETRY_FACTORS, InteriorPenaltyMethod, InteriorPenaltySpace
from ..spaces.space import FiniteElementSpace
from .exact import as_exact
from .function import Function, require_space, spaces_of
from .loads import Load, require_load
from .tolerances import DOUBTFUL_RATIO, UNDEFINED_RATIO
from .trial import LiftedTrialSet, TrialSet


@dataclass(frozen=True, repr=False)
class Errors(Tabular):
    """`error` = ‖u − U‖ and `best_error` = ‖u − Πu‖ in the broken energy norm, and their `ratio`.

    The norm includes the penalty of an interior penalty method. With boundary values, Πu is the
    nearest function that has them. The ratio is None if the best error is at rounding level, as it
    is for u in S ∩ V.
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

    `method` is None for the classical method. With boundary values, `space` may be S with one more
    basis function, which carries them.
    """

    method: Method | None

    @cached_property
    def trial_set(self) -> TrialSet:
        return TrialSet(self.space)

    @cached_property
    def energy(self) -> float:
        """‖U‖². A penalty on the boundary counts the difference from the boundary values."""
        return self.trial_set.energy(self)

    def smoothed(self) -> Function:
        """EU, a conforming function. With boundary values, it has those of a polynomial near g."""
        if self.method is None:
            raise InputError(
                "the classical method has no smoother; apply that of a method with "
                "fem.Function(method.setting.V, method.E @ U.coefficients)"
            )
        return self.trial_set.smoothed(self, self.method.E, spaces_of(self.method)[1])

    def errors(self, u: Any) -> Errors:
        """The errors against the exact solution u, in any form that `LoadOf` takes."""
        exact, trial = as_exact(u), self.trial_set
        S = trial.S
        exact.require_boundary_values(S, trial.boundary_values)
        nearest = S.riesz.inverse @ (exact.products(S) - trial.products(S) - trial.face_terms(None))
        both: list[Function] = [self, Function(trial.space, trial.coordinates(nearest))]
        squares = exact.squared_distances(both) + trial.squared_jumps(both)
        error, best_error = np.sqrt(squares).tolist()
        level = trial.noise(both[1]) + _solver_noise(Function(S, nearest))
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


def solve(method: Method, load: Load, *, boundary_values: Any = None) -> Solution:
    """U = Mℓ: the U in S with b(U, σ) = ⟨ℓ, Eσ⟩ for all σ in S.

    - `method`: one that `PolynomialSpace.method` has made.
    - `load`: ℓ, a `Load`.
    - `boundary_values`: those of u where the problem fixes it, by default 0: a number, an
      expression or a callable g. A clamped edge also gets the slope of g, so there a callable must
      come as a pair (g, gradient).

    >>> import fem
    >>> method = fem.CrouzeixRaviart(fem.read_mesh("square:4"), degree=4).method()
    >>> U = fem.solve(method, fem.LoadOf("x*(1-x)*y*(1-y)"))
    >>> round(float(U([0.5, 0.5])), 9)
    0.0625
    """
    S, V = spaces_of(method)
    form = method.penalty_form if isinstance(method, InteriorPenaltyMethod) else None
    is_free_choice = boundary_values is None or form or method.check_overconsistency()
    trial = _trial_set(S, load, boundary_values, nearly_conforming=not is_free_choice)
    with np.errstate(over="ignore", invalid="ignore"):
        if form is None:
            functional = method.E.dual @ (load.on_conforming(V) - trial.products(V))
        else:
            lifted = trial.products(S) + trial.face_terms(form)
            functional = method.E.dual @ load.on_conforming(V) - lifted
        return _solution(trial, method.B.inverse, functional, method)


def solve_classical(
    space: FiniteElementSpace, load: Load, *, boundary_values: Any = None, form: str | None = None
) -> Solution:
    """The U in S with ã(U, σ) = ∫ f σ for all σ in S. With no smoother, it takes densities only.

    A `Flux` counts as a density. `boundary_values` are as for `solve`. On an
    `InteriorPenaltySpace`, the `form` "sip" (the default), "iip" or "nip" takes the place of ã.
    """
    S = require_space(space)
    if isinstance(S, InteriorPenaltySpace):
        require_choice("form of the classical method", form := form or "sip", SYMMETRY_FACTORS)
        inverse = Operator(S.penalty_form(form).T, S, S.dual).inverse
    elif form is None:
        inverse = S.riesz.inverse
    else:
        raise InputError(f"the classical method on {S.name} has no choice of form")
    trial = _trial_set(S, load, boundary_values, nearly_conforming=False)
    functional = load.on_broken(S) - trial.products(S) - trial.face_terms(form)
    return _solution(trial, inverse, functional, None)


def _trial_set(S: FiniteElementSpace, load: Load, values: Any, nearly_conforming: bool) -> TrialSet:
    terms = require_load(load).terms
    if values is not None:
        return LiftedTrialSet(S, values, nearly_conforming)
    for _, term in terms:
        term.require_zero_boundary_values(S)
    return TrialSet(S)


def _solution(
    trial: TrialSet, inverse: Operator, functional: np.ndarray, method: Method | None
) -> Solution:
    with np.errstate(over="ignore", invalid="ignore"):
        in_s = inverse @ functional
        U = Solution(trial.space, trial.coordinates(in_s), method)
        object.__setattr__(U, "trial_set", trial)
        if not math.isfinite(U.energy):
            raise InputError("the load is too large: the energy does not fit a double")
    warn_of_rounding(trial.S.rounding_at(in_s), "the discrete problem is ill-conditioned")
    if trial.boundary_values is not None:
        trial.boundary_values.warn_of_rounding(U)
    return U


def _solver_noise(f: Function) -> float:
    """The energy norm of the error that solving for f leaves, measured by solving for it again."""
    S = f.space
    return 10 * S.norm(S.riesz.inverse @ (S.riesz @ f.coefficients) - f.coefficients)
