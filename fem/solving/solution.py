"""Solving for a load, and the errors of the solution."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from absqopt import AccuracyWarning, InputError, Method
from absqopt.toolkit import Rows, Tabular, warn_of_rounding

from ..methods.discretisation import discretisation_of
from ..spaces.space import FiniteElementSpace
from .exact import as_exact
from .flow import FlowSystem
from .function import Function, broken_energy, require_space, space_of
from .loads import Load, require_load
from .pressure import Pressure
from .systems import System
from .tolerances import DOUBTFUL_RATIO, UNDEFINED_RATIO


@dataclass(frozen=True, repr=False)
class Errors(Tabular):
    """`error` = ‖u − U‖ and `best_error` = ‖u − Πu‖ in the broken energy norm, and their `ratio`.

    The norm includes the penalty of an interior penalty method. With boundary values, Πu is the
    nearest function that has them. The ratio is None if the best error is at rounding level, as it
    is for u in S ∩ V.

    For Stokes flow the norm is ‖∇_h ·‖, without the viscosity. If an exact pressure was given,
    there is also `pressure_error` = ‖p − P‖ in L², in which p counts less its mean unless there are
    Neumann faces.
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


@dataclass(frozen=True, repr=False)
class FlowErrors(Errors):
    pressure_error: float

    def table_rows(self) -> Rows:
        return [*super().table_rows(), ("pressure error ‖p − P‖", f"{self.pressure_error:.9g}")]


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Function):
    """The discrete solution U that `solve` or `solve_classical` has found.

    `method` is None for the classical method. With boundary values, `space` may be S with one more
    basis function, which carries them.
    """

    method: Method | None

    @cached_property
    def system(self) -> System:
        return _system_class(self.space)(self.space, None, self.method)

    @property
    def pressure(self) -> Function | None:
        """For Stokes flow the discrete pressure P, of degree p − 1 on each cell; otherwise None."""
        return self.system.pressure

    @cached_property
    def energy(self) -> float:
        """‖U‖². A penalty on the boundary counts the difference from the boundary values."""
        return broken_energy(self) + float(self.system.squared_jumps([self])[0])

    def smoothed(self) -> Function:
        """EU, a conforming function. With boundary values, it has those of a polynomial near g."""
        if self.method is None:
            raise InputError(
                "the classical method has no smoother; apply that of a method with "
                "fem.Function(method.setting.V, method.E @ U.coefficients)"
            )
        E = discretisation_of(self.space.problem).smoother(self.method)
        if self.system.lifting is None:
            return Function(require_space(E.codomain), E @ self.coefficients)
        return self.system.lifting.smoothed(self, E)

    def errors(self, u: Any, pressure: Any = None) -> Errors:
        """The errors against the exact solution, in any form that `LoadOf` takes."""
        exact, p = as_exact(u), None if pressure is None else Pressure(pressure)
        system = self.system
        if p is not None and self.pressure is None:
            raise InputError("this solution has no pressure; `solve` gives one for Stokes flow")
        exact.require_boundary_values(
            system.S, None if system.lifting is None else system.lifting.g
        )
        nearest = system.nearest(exact)
        both: list[Function] = [self, system.function(nearest)]
        error, best_error = np.sqrt(exact.squared_distances(both) + system.squared_jumps(both))
        level = system.noise(nearest)
        ratio = None if best_error <= UNDEFINED_RATIO * level else float(error / best_error)
        level += system.pressure_noise
        if ratio is not None and best_error <= DOUBTFUL_RATIO * level:
            warnings.warn(
                f"the best error is close to rounding level, so the errors and their ratio have a "
                f"relative accuracy of only about {level / best_error:.0e}",
                AccuracyWarning,
                stacklevel=2,
            )
        found = float(error / system.unit), float(best_error / system.unit), ratio
        if p is None or self.pressure is None:
            return Errors(*found)
        return FlowErrors(*found, p.distance(self.pressure))


def solve(method: Method, load: Load, *, boundary_values: Any = None) -> Solution:
    """U = Mℓ: the U in S with b(U, σ) = ⟨ℓ, Eσ⟩ for all σ in S.

    - `method`: one that `PolynomialSpace.method` has made.
    - `load`: ℓ, a `Load`.
    - `boundary_values`: those of u where the problem fixes it, by default 0: a number, an
      expression or a callable g. A clamped edge also gets the slope of g, so there a callable must
      come as a pair (g, gradient). For a vector field they are a vector, such as "[x, -y]".

    >>> import fem
    >>> method = fem.CrouzeixRaviart(fem.read_mesh("square:4"), degree=4).method()
    >>> U = fem.solve(method, fem.LoadOf("x*(1-x)*y*(1-y)"))
    >>> round(float(U([0.5, 0.5])), 9)
    0.0625
    """
    system = _system(space_of(method), load, boundary_values, method)
    with np.errstate(over="ignore", invalid="ignore"):
        return _solution(system, system.smoothed(method, load), method)


def solve_classical(
    space: FiniteElementSpace, load: Load, *, boundary_values: Any = None, form: str | None = None
) -> Solution:
    """The U in S with ã(U, σ) = ∫ f σ for all σ in S. With no smoother, it takes densities only.

    A `Flux` counts as a density. `boundary_values` are as for `solve`. On an
    `InteriorPenaltySpace`, the `form` "sip" (the default), "iip" or "nip" takes the place of ã.
    """
    system = _system(require_space(space), load, boundary_values, None)
    with np.errstate(over="ignore", invalid="ignore"):
        return _solution(system, system.classical(load, form), None)


def _system_class(S: FiniteElementSpace) -> type[System]:
    return System if S.problem.constraint is None else FlowSystem


def _system(S: FiniteElementSpace, load: Load, values: Any, method: Method | None) -> System:
    for _, term in require_load(load).terms:
        if term.exact is not None and values is None:
            term.exact.require_boundary_values(S, None)
    return _system_class(S)(S, values, method)


def _solution(system: System, in_s: np.ndarray, method: Method | None) -> Solution:
    found = system.function(in_s)
    U = Solution(found.space, found.coefficients, method)
    object.__setattr__(U, "system", system)
    if not math.isfinite(U.energy):
        raise InputError("the load is too large: the energy does not fit a double")
    warn_of_rounding(system.S.rounding_at(in_s), "the discrete problem is ill-conditioned")
    if system.lifting is not None:
        g = system.lifting.g
        g.warn_of_rounding(U)
        # Unless g varies, ∇U may be 0, as under a gradient, and has no relative accuracy.
        if 0 < U.energy**0.5 <= DOUBTFUL_RATIO * system.pressure_noise and g.varies():
            cause = "the pressure over the viscosity dwarfs the gradient of the velocity"
            warn_of_rounding(min(system.pressure_noise / U.energy**0.5, 1.0), cause)
    return U
