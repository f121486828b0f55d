"""The equations of a flow: U is discretely divergence-free, and the pressure is the multiplier."""

from typing import Any

import numpy as np

from absqopt import Method

from ..expressions.fields import Field
from ..meshes.geometry import format_point
from ..methods.stokes import StokesSpace
from ..reference.quadrature import simplex_rule
from ..spaces.space import Piecewise, energy_matrix
from .exact import Exact
from .function import Function, require_space
from .loads import Load
from .membership import require_negligible
from .pressure import Pressure
from .sides import typical_size
from .systems import System
from .tolerances import BOUNDARY_NOISE_SCALE, PRESSURE_NOISE


class FlowSystem(System):
    S: StokesSpace
    pressure: Function

    def __init__(self, S: StokesSpace, boundary_values: Any, method: Method | None) -> None:
        super().__init__(S, boundary_values, method)
        self.unit = float(np.sqrt(S.problem.material.max()))
        self._defect = np.zeros(S.pressures.dim)  # the moments of div_h s_g
        if (g := self.trial.boundary_values) is not None:
            lifting = Function(self.trial.space, self.trial.coordinates(np.zeros(S.dim)))
            self._defect = S.pressures.divergence(lifting.space) @ lifting.coefficients
            if np.array_equal(S.problem.is_fixed[0], S.mesh.is_boundary_face):
                self._require_balance(lifting, g.derivative(0))

    def needs_least_jumps(self, method: Method | None) -> bool:
        return False  # `smoothed` starts from a function that is near u

    def _require_balance(self, lifting: Function, g: Field) -> None:
        mesh, faces = self.S.mesh, self.S.mesh.is_boundary_face
        cells = mesh.face_sides[faces, 0] // (mesh.dim + 1)
        sizes = np.abs(lifting.cell_coefficients[cells]).max(axis=1)
        sizes += BOUNDARY_NOISE_SCALE * typical_size(g, mesh, faces)
        net = self._defect.sum()
        message = (
            f"an incompressible flow has no net flux through a closed boundary, but that of the "
            f"boundary values is {net:.3g}"
        )
        advice = "; balance them, or make an outlet of Neumann faces"
        require_negligible(abs(net), sizes @ mesh.face_measures[faces], mesh, message, advice)

    def require_solution(self, u: Exact, p: Pressure | None) -> None:
        mesh = self.S.mesh
        u.require_finite_energy(self.S)
        points = (simplex_rule(mesh.dim, 5)[0] @ mesh.points[mesh.cells]).reshape(-1, mesh.dim)
        gradients = np.nan_to_num(u.derivative(self.S.problem, 1)(points), posinf=0, neginf=0)
        divergences = gradients @ np.eye(mesh.dim).ravel()
        worst = np.abs(divergences).argmax()
        message = (
            f"the exact velocity is not divergence-free: div u is {divergences[worst]:.3g} at "
            f"{format_point(points[worst])}"
        )
        require_negligible(abs(divergences[worst]), np.abs(gradients).max(), mesh, message)

    def smoothed(self, method: Any, load: Load) -> np.ndarray:
        """The symmetric form gives P and an s near u. Then the method is applied to u − s.

        Without boundary values s is 0. Taking the pressure out first also keeps the digits of U.
        """
        S, E, Z = self.S, method.smoother, self.S.solenoidal.embedding
        V = require_space(E.codomain)
        on_v = load.on_conforming(V)
        start, gradient = self._with_pressure(E.dual @ on_v)
        if self.trial.boundary_values is None:
            start = np.zeros(S.dim)
        else:
            s = Function(self.trial.space, self.trial.coordinates(start))
            on_v = (
                on_v
                - energy_matrix(V, Piecewise(S.problem, S.element, s.as_column)).toarray().ravel()
            )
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
        return x, self.S.divergence.dual @ multiplier

    def _saddle_solve(self, functional: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lifted = self.trial.products(self.S)
        return self.S.solenoidal.saddle_solve(functional - lifted, -self._defect)

    def solver_noise(self, x: np.ndarray) -> float:
        S = self.S
        return 10 * S.norm(S.solenoidal.saddle_solve(S.riesz @ x, S.divergence @ x)[0] - x)

    def pressure_noise(self) -> float:
        return PRESSURE_NOISE * self.pressure.l2_norm / self.unit
