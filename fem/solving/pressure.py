"""The exact pressure p of a flow."""

from typing import Any

import numpy as np

from ..expressions.data import as_field
from ..expressions.fields import Columns
from ..expressions.parsing import parse
from ..reference.lagrange import lagrange_element
from ..spaces.space import FiniteElementSpace
from .data import as_text
from .function import Function, discontinuous
from .functionals import Functional, integrate_against_basis
from .integrands import SquaredErrors
from .membership import require_square_integrable
from .quadrature.adaptive import integrate
from .quadrature.regions import Regions
from .tolerances import SUM_NOISE

WHAT = "the pressure"


class Pressure:
    """Any square integrable function. `expression` is None if it is given as a callable."""

    def __init__(self, given: Any) -> None:
        text = as_text(given, WHAT)
        self.expression = None if text is None else parse(text)
        self.field = Columns(self.expression or as_field(given, WHAT), 0, WHAT)

    @staticmethod
    def stress(space: FiniteElementSpace) -> np.ndarray:
        """[K] is the column that takes p to −p I."""
        column = -np.eye(space.mesh.dim).reshape(1, -1, 1)
        return np.broadcast_to(column, (len(space.mesh.cells), *column.shape[1:]))

    def functional(self, space: FiniteElementSpace) -> Functional:
        """v ↦ −∫ p div v."""
        require_square_integrable(self.field, space.mesh, WHAT)
        return integrate_against_basis(space, self.field, 1, WHAT, mixing=self.stress(space))

    def distance(self, P: Function) -> float:
        """‖p − P‖ in L². Within a closed boundary P has the mean 0, and p is taken less its own."""
        mesh = P.space.mesh
        require_square_integrable(self.field, mesh, WHAT)
        if np.array_equal(P.space.problem.is_fixed[0], mesh.is_boundary_face):
            nodal = discontinuous(P.space.problem, lagrange_element(mesh.dim, 1), WHAT)
            mean = (
                integrate_against_basis(nodal, self.field, 0, WHAT).local.sum() / mesh.volumes.sum()
            )
            P = P + Function(nodal, np.full(nodal.dim, mean))
        ones = np.ones((len(mesh.cells), 1, 1))
        integrand = SquaredErrors(self.field, [P], SUM_NOISE * P.l2_norm, 0, ones)
        return float(np.sqrt(integrate(integrand, Regions.tiling(mesh)).values.sum()))
