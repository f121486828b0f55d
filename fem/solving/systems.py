"""The equations that determine a solution."""

from typing import Any

import numpy as np

from absqopt import Method

from ..spaces.space import FiniteElementSpace
from .exact import Exact, evaluation_noise
from .function import Function, jump_energy, require_space
from .loads import Load
from .trial import Lifting, lifted_noise


class System:
    """U is sought in s_g + S, where s_g is the `lifting` of the boundary values, or else 0.

    The solvers return the part of U in S. They leave the `pressure`, if there is one.
    """

    pressure: Function | None = None
    pressure_noise = 0.0  # the energy norm of what the rounding of the pressure leaves in U
    unit = 1.0  # errors are given in the energy norm divided by this

    def __init__(self, S: FiniteElementSpace, boundary_values: Any, method: Method | None) -> None:
        self.S, self.lifting = S, None
        if boundary_values is not None:
            self.lifting = Lifting(S, boundary_values, self.needs_least_jumps(method))

    def needs_least_jumps(self, method: Method | None) -> bool:
        """Whether the solution depends on the choice of s_g."""
        return not (method is None or _penalty_form(method) or method.check_overconsistency())

    def function(self, in_s: np.ndarray) -> Function:
        """s_g plus a function of S."""
        if self.lifting is None or self.lifting.space is self.S:
            return Function(self.S, in_s)
        return Function(self.lifting.space, np.append(in_s, 1.0))

    def lifted(self, form: str | None) -> np.ndarray | float:
        """b(s_g, σ) for an interior penalty form, or ã(s_g, σ) for None."""
        if self.lifting is None:
            return 0.0
        return self.lifting.products(self.S) + self.lifting.face_terms(form)

    def smoothed(self, method: Method, load: Load) -> np.ndarray:
        V, form = require_space(method.setting.V), _penalty_form(method)
        on_v = load.on_conforming(V)
        if form is None and self.lifting is not None:
            return method.B.inverse @ (method.E.dual @ (on_v - self.lifting.products(V)))
        return method.B.inverse @ (method.E.dual @ on_v - self.lifted(form))

    def classical(self, load: Load, form: str | None) -> np.ndarray:
        form, B = self.S.classical_form(form)
        return B.inverse @ (load.on_broken(self.S) - self.lifted(form))

    def nearest(self, u: Exact) -> np.ndarray:
        return self.S.riesz.inverse @ (u.products(self.S) - self.lifted(None))

    def solved_again(self, x: np.ndarray) -> np.ndarray:
        return self.S.riesz.inverse @ (self.S.riesz @ x)

    def noise(self, x: np.ndarray) -> float:
        """The energy norm of the rounding errors in s_g + x, and in solving for x."""
        noise = evaluation_noise if self.lifting is None else lifted_noise
        return noise(self.function(x)) + 10 * self.S.norm(self.solved_again(x) - x)

    def squared_jumps(self, functions: list[Function]) -> np.ndarray:
        """The part η J of the squared distance from a function with the boundary values."""
        if self.lifting is None or not self.S.norm_penalty:
            return np.array([jump_energy(f) for f in functions])
        return self.lifting.squared_jumps(functions)


def _penalty_form(method: Method) -> str | None:
    return getattr(method, "penalty_form", None)
