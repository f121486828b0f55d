"""Boundary values g, and the functionals of them that a space needs."""

import warnings
from typing import Any

import numpy as np

from absqopt import AccuracyWarning, InputError
from absqopt.toolkit import EPSILON, warn_of_rounding

from ..expressions.fields import Field
from ..problems.problem import Problem
from ..reference.lagrange import lagrange_element
from ..reference.polynomials import orthonormal_polynomials
from ..spaces.traces import Faces, outward_signs
from .data import derivatives_of
from .function import Function, discontinuous
from .functionals import integrate_on_side
from .quadrature.regions import extent
from .quadrature.tolerances import TINY
from .sides import sides, warn_if_it_jumps_at
from .tolerances import NO_VARIATION, SMALL_VARIATION, TINY_CELL_NOISE

NAMES = ("the boundary values", "the gradient of the boundary values")


class BoundaryValues:
    """g on the faces where the problem fixes u, and for plates ∂_n g where it fixes the slope."""

    def __init__(self, fields: list[Field], problem: Problem) -> None:
        self._fields, self.problem, self.mesh = fields, problem, problem.mesh
        self.derivative(int(problem.is_fixed[1:].any()))  # refuses what is missing, and early

    def component(self, index: int) -> "BoundaryValues":
        fields = [field.component(index, self.problem.components) for field in self._fields]
        return BoundaryValues(fields, self.problem.component)

    def derivative(self, order: int) -> Field:
        if order >= len(self._fields):
            raise InputError(
                "this space needs the slopes of the boundary values too: give an expression, or "
                "callables (g, gradient)"
            )
        return self._fields[order]

    def moments(self, degree: int, order: int) -> np.ndarray:
        """[F, q] are those of g, or of ∇g · n_F, as `Faces` takes them; 0 where it is not fixed.

        g is a scalar.
        """
        mesh = self.mesh
        element = lagrange_element(mesh.dim, max(degree, 1))
        tests = discontinuous(self.problem, element, "test functions")
        count = orthonormal_polynomials(np.eye(mesh.dim), degree).shape[1]
        moments = np.zeros((len(mesh.faces), count))
        for side in sides(mesh, self.problem.is_fixed[order]):
            # The mean on a tiny face matters as much as that on a large one.
            field, mixing = self.derivative(order), side.outward(order, 1 / mesh.face_measures)
            integrals = integrate_on_side(tests, field, NAMES[order], side, mixing).local
            on_face = element.indices[:, side.vertex] == 0
            nodes = np.delete(element.nodes[on_face], side.vertex, axis=1)
            means = integrals[side.cells][:, on_face]
            moments[side.faces] = means @ orthonormal_polynomials(nodes, degree)
        return moments * outward_signs(mesh)[:, None] ** order

    def jumps(self, faces: Faces, degree: int, order: int) -> np.ndarray:
        """The `jump_moments` of a conforming function with these boundary values."""
        signed = self.moments(degree, order) * outward_signs(self.mesh)[:, None]
        return signed[faces.mask].ravel()

    def varies(self) -> bool:
        centres = self.mesh.points[self.mesh.faces[self.problem.is_fixed[0]]].mean(axis=1)
        return bool(np.ptp(self.derivative(0)(centres), axis=0).any())

    def warn_of_rounding(self, U: Function) -> None:
        """Values that dwarf the variation of U, in all or on tiny cells, spoil its derivatives."""
        size = np.abs(U.cell_coefficients).max()
        variation = max(np.ptp(f.cell_coefficients) for f in U.components)
        if variation >= SMALL_VARIATION * size:
            mesh, stiffness = self.mesh, np.abs(U.space.problem.material).max(axis=(1, 2))
            typical = size * np.sqrt(mesh.volumes @ stiffness) / extent(mesh) ** U.space.order
            noise = EPSILON * np.linalg.norm(U.space.uncancelled_norms * U.coefficients)
            cause = (
                "U hardly varies on the smallest cells, so its derivatives there lose their digits"
            )
            warn_of_rounding(min(noise / max(typical, TINY), 1.0), cause, TINY_CELL_NOISE)
        elif variation > NO_VARIATION * size or self.varies():
            warnings.warn(
                f"U varies by only {variation / size:.0e} of its size, so rounding spoils its "
                "derivatives and its energy; subtract a constant from the boundary values",
                AccuracyWarning,
                stacklevel=4,
            )


def as_boundary_values(given: Any, problem: Problem) -> BoundaryValues:
    g = BoundaryValues(derivatives_of(given, problem, NAMES), problem)
    warn_if_it_jumps_at(problem.mesh, problem.is_fixed[0], g.derivative(0), NAMES[0])
    return g
