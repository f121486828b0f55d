"""The equations of a flow: U is discretely divergence-free, and the pressure is the multiplier."""

from typing import Any

import numpy as np

from absqopt import InputError, Method

from ..methods.stokes import StokesSpace
from .exact import Exact
from .function import Function, piecewise, products, require_space
from .loads import Load
from .membership import require_negligible
from .sides import typical_size
from .systems import System
from .tolerances import BOUNDARY_NOISE_SCALE, PRESSURE_NOISE
from .trial import Lifting


class FlowSystem(System):
    S: StokesSpace

    def __init__(self, S: Any, boundary_values: Any, method: Method | None) -> None:
        if not isinstance(S, StokesSpace):
            raise InputError(f"Stokes flow is solved with fem.CrouzeixRaviart, not in {S.name}")
        super().__init__(S, boundary_values, method)
        self.unit = float(np.sqrt(S.problem.viscosity))
        self._defect = np.zeros(S.pressures.dim)  # the moments of div_h s_g
        if self.lifting is not None:
            s_g = self.function(np.zeros(S.dim))
            self._defect = S.pressures.divergence(s_g.space) @ s_g.coefficients
            if not S.problem.is_neumann_face.any():
                self._require_balance(self.lifting)

    def needs_least_jumps(self, method: Method | None) -> bool:
        return False  # `smoothed` starts from a function that is near u

    def _require_balance(self, lifting: Lifting) -> None:
        mesh, faces = self.S.mesh, self.S.mesh.is_boundary_face
        cells = mesh.face_sides[faces, 0] // (mesh.dim + 1)
        sizes = np.abs(lifting.values[cells]).max(axis=1)
        sizes += BOUNDARY_NOISE_SCALE * typical_size(lifting.g.derivative(0), mesh, faces)
        net = self._defect.sum()
        message = (
            f"an incompressible flow has no net flux through a closed boundary, but that of the "
            f"boundary values is {net:.3g}"
        )
        advice = "; balance them, or make an outlet of Neumann faces"
        require_negligible(abs(net), sizes @ mesh.face_measures[faces], mesh, message, advice)

    def smoothed(self, method: Any, load: Load) -> np.ndarray:
        """The symmetric form gives P and an s near u. Then the method is applied to u − s.

        Without boundary values s is 0. Taking the pressure out first also keeps the digits of U.
        """
        S, E, Z = self.S, method.smoother, self.S.solenoidal.embedding
        V = require_space(E.codomain)
        on_v = load.on_conforming(V)
        start, gradient = self._with_pressure(E.dual @ on_v)
        for weight, term in load.terms:
            if term.pressure is not None:  # P lacks a constant in it, which is rounded all the same
                size = abs(weight) * term.pressure.size(S.mesh)
                self.pressure_noise = max(self.pressure_noise, PRESSURE_NOISE * size / self.unit)
        if self.lifting is None:
            start = np.zeros(S.dim)
        else:
            on_v = on_v - products(V, piecewise(S, self.function(start).cell_coefficients))
        return start + Z @ (method.B.inverse @ (Z.dual @ (E.dual @ on_v - gradient)))

    def classical(self, load: Load, form: str | None) -> np.ndarray:
        self.S.classical_form(form)
        return self._with_pressure(load.on_broken(self.S))[0]

    def nearest(self, u: Exact) -> np.ndarray:
        return self._saddle_solve(u.products(self.S))[0]

    def _with_pressure(self, functional: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The solution for the symmetric form, and the part of the load that its pressure bears."""
        x, multiplier = self._saddle_solve(functional)
        self.pressure = Function(self.S.pressures, -multiplier)
        self.pressure_noise = PRESSURE_NOISE * self.pressure.l2_norm / self.unit
        return x, self.S.divergence.dual @ multiplier

    def _saddle_solve(self, functional: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.S.solenoidal.saddle_solve(functional - self.lifted(None), -self._defect)

    def solved_again(self, x: np.ndarray) -> np.ndarray:
        return self.S.solenoidal.saddle_solve(self.S.riesz @ x, self.S.divergence @ x)[0]
