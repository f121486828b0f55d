"""The equations that determine a solution in its trial set."""

from typing import Any

import numpy as np

from absqopt import InputError, Method

from ..spaces.space import FiniteElementSpace
from .exact import Exact
from .function import Function, require_space
from .loads import Load
from .pressure import Pressure
from .trial import LiftedTrialSet, TrialSet


class System:
    """Its solvers return the part of U in S. They leave the `pressure`, if there is one."""

    pressure: Function | None = None
    unit = 1.0  # errors are given in the energy norm divided by this

    def __init__(self, S: FiniteElementSpace, boundary_values: Any, method: Method | None) -> None:
        self.S, self.trial = S, TrialSet(S)
        if boundary_values is not None:
            self.trial = LiftedTrialSet(S, boundary_values, self.needs_least_jumps(method))

    def needs_least_jumps(self, method: Method | None) -> bool:
        """Whether the solution depends on the choice of s_g."""
        return not (method is None or _penalty_form(method) or method.check_overconsistency())

    def require_solution(self, u: Exact, p: Pressure | None) -> None:
        """Refuse what cannot solve the problem, whatever its boundary values."""
        if p is not None:
            raise InputError(f"{self.S.problem.title} has no pressure; Stokes flow has one")

    def smoothed(self, method: Method, load: Load) -> np.ndarray:
        V, trial = require_space(method.setting.V), self.trial
        if (form := _penalty_form(method)) is None:
            functional = method.E.dual @ (load.on_conforming(V) - trial.products(V))
        else:
            lifted = trial.products(self.S) + trial.face_terms(form)
            functional = method.E.dual @ load.on_conforming(V) - lifted
        return method.B.inverse @ functional

    def classical(self, load: Load, form: str | None) -> np.ndarray:
        form, B = self.S.classical_form(form)
        lifted = self.trial.products(self.S) + self.trial.face_terms(form)
        return B.inverse @ (load.on_broken(self.S) - lifted)

    def nearest(self, u: Exact) -> np.ndarray:
        lifted = self.trial.products(self.S) + self.trial.face_terms(None)
        return self.S.riesz.inverse @ (u.products(self.S) - lifted)

    def solver_noise(self, x: np.ndarray) -> float:
        """The energy norm of the error that solving for x leaves, measured by solving again."""
        return 10 * self.S.norm(self.S.riesz.inverse @ (self.S.riesz @ x) - x)

    def pressure_noise(self) -> float:
        """The energy norm of what the rounding of the pressure leaves in U."""
        return 0.0


def _penalty_form(method: Method) -> str | None:
    return getattr(method, "penalty_form", None)
