"""Continuous piecewise polynomials that vanish on the boundary."""

import math

import numpy as np

from absqopt.toolkit import Matrix, require_memory

from ..meshes.mesh import Mesh
from .assembly import selection
from .nodes import Averaging, LagrangeNodes
from .space import CONFORMING_MULTIGRID_FROM, FiniteElementSpace


class Lagrange(FiniteElementSpace):
    """The space S¹_p in H¹₀. Coordinates are the values at `nodes`, the interior Lagrange nodes."""

    _multigrid_from = CONFORMING_MULTIGRID_FROM

    def __init__(self, mesh: Mesh, degree: int) -> None:
        require_room(mesh, degree)
        self.degree, self._nodes = degree, LagrangeNodes(mesh, degree)
        numbers = self._nodes.interior_number[self._nodes.of_cell]
        coefficients = selection(numbers, int(self._nodes.is_interior.sum()))
        super().__init__(mesh, self._nodes.element, coefficients, 1, f"Lagrange_{degree}")

    @property
    def nodes(self) -> np.ndarray:
        return self._nodes.points[self._nodes.is_interior]

    def _interpolate(
        self, source: FiniteElementSpace, averaging: Averaging = "simplified"
    ) -> Matrix:
        """Nodal averaging, which on continuous functions is interpolation."""
        sources = self._nodes.sources(averaging)
        table = source.element.tabulate(self._nodes.element.nodes)[..., 0]
        return sources.average(source._sample(table, sources.cells, sources.rows))


def require_room(mesh: Mesh, degree: int) -> None:
    size = math.comb(degree + mesh.dim, mesh.dim)
    # The stiffness matrix while it is assembled, and the reference products behind it.
    entries = (len(mesh.cells) + 3 * mesh.dim**2) * size**2
    require_memory(20 * entries, f"a space of degree {degree} on {len(mesh.cells)} cells")
