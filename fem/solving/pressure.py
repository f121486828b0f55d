"""The exact pressure p of a flow."""

from typing import Any

import numpy as np

from absqopt import InputError

from ..expressions.data import as_field
from ..expressions.fields import Columns
from ..expressions.parsing import parse
from ..meshes.mesh import Mesh
from ..reference.lagrange import lagrange_element
from ..reference.quadrature import composite_rule
from ..spaces.space import FiniteElementSpace
from .data import as_text
from .function import Function, discontinuous
from .functionals import Functional, integrate_against_basis
from .integrands import SquaredErrors
from .membership import require_square_integrable
from .quadrature.adaptive import integrate
from .quadrature.regions import Regions, coordinate_noise
from .sides import typical_size
from .tolerances import SUM_NOISE

WHAT = "the pressure"


class Pressure:
    """Any square integrable function. `expression` is None if it is given as a callable."""

    def __init__(self, given: Any) -> None:
        self.given, text = given, as_text(given, WHAT)
        self.expression = None if text is None else parse(text)
        if isinstance(given, Function) and given.space.problem.components > 1:
            raise InputError(
                "the pressure must be a scalar, such as U.pressure, not a vector field"
            )
        self.field = Columns(self.expression or as_field(given, WHAT), 0, WHAT)

    @staticmethod
    def stress(space: FiniteElementSpace) -> np.ndarray:
        """[K] is the column that takes p to −p I."""
        column = -np.eye(space.mesh.dim).reshape(1, -1, 1)
        return np.broadcast_to(column, (len(space.mesh.cells), *column.shape[1:]))

    def size(self, mesh: Mesh) -> float:
        """Roughly ‖p‖."""
        return typical_size(self.field, mesh, mesh.is_boundary_face) * mesh.volumes.sum() ** 0.5

    def functional(self, space: FiniteElementSpace) -> Functional:
        """v ↦ −∫ p div v."""
        p, mesh = self.given, space.mesh
        if space.problem.constraint is None:
            raise InputError(f"{space.problem.title} has no pressure; Stokes flow has one")
        if isinstance(p, Function) and len(p.space.mesh.cells) > len(mesh.cells):
            raise InputError("the pressure of a load cannot be a Function on a finer mesh")
        require_square_integrable(self.field, mesh, WHAT)
        return integrate_against_basis(space, self.field, 1, WHAT, mixing=self.stress(space))

    def distance(self, P: Function) -> float:
        """‖p − P‖ in L². Within a closed boundary P has the mean 0, and p is taken less its own."""
        problem, mesh = P.space.problem, P.space.mesh
        if np.array_equal(problem.is_fixed[0], mesh.is_boundary_face):
            nodal = discontinuous(problem, lagrange_element(mesh.dim, 1), WHAT)
            P = P + Function(nodal, np.full(nodal.dim, self._integral(nodal) / mesh.volumes.sum()))
        if isinstance(self.given, Function):
            return (self.given - P).l2_norm
        require_square_integrable(self.field, mesh, WHAT)
        ones = np.ones((len(mesh.cells), 1, 1))
        noise = (SUM_NOISE + coordinate_noise(mesh)) * P.l2_norm
        integrand = SquaredErrors(self.field, [P], noise, 0, ones)
        return float(np.sqrt(integrate(integrand, Regions.tiling(mesh)).values.sum()))

    def _integral(self, nodal: FiniteElementSpace) -> float:
        if not isinstance(p := self.given, Function):
            return integrate_against_basis(nodal, self.field, 0, WHAT).local.sum()
        points, weights = composite_rule(p.space.element.pieces, p.space.element.degree)
        return p.space.mesh.volumes @ p.on_cells(points)[..., 0] @ weights
