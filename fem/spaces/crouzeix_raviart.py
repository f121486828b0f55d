"""Crouzeix-Raviart-like spaces, with the spaces around them."""

from functools import partial
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import require_choice, require_integer

from ..meshes.mesh import Mesh
from ..reference.lagrange import lagrange_element
from .broken import Broken
from .crouzeix_raviart_bases import full_basis, given_basis, local_basis
from .lagrange import Lagrange, require_room
from .nodes import LagrangeNodes
from .space import FiniteElementSpace, require_mesh

BASES = {"local": local_basis, "full": full_basis}
# Equispaced nodes cost digits as the degree grows; docs/mathematics.md has the measurements.
MAX_DEGREE = 12


class CrouzeixRaviartSpace(FiniteElementSpace):
    def __init__(
        self, mesh: Mesh, degree: int = 1, *, basis: Any = "local", solver: str = "auto"
    ) -> None:
        d = require_mesh(mesh).dim
        self.degree = require_integer("the degree", degree, 1)
        if self.degree > MAX_DEGREE:
            raise InputError(
                f"degree {degree} is over the limit of {MAX_DEGREE}, beyond which rounding "
                "takes ‖ΠE − id‖ to 1e-9; no option raises this limit"
            )
        self._smoothing_degree = self.degree + d - 1
        require_room(mesh, self._smoothing_degree)
        lagrange = Lagrange(mesh, self.degree)
        if isinstance(basis, str):
            require_choice("basis", basis, BASES)
            coefficients, inclusion = BASES[basis](lagrange)
        else:
            coefficients, inclusion = given_basis(lagrange, basis)
        name = f"CR_{self.degree}"
        super().__init__(mesh, lagrange.element, coefficients, 1, name, solver)
        self._lagrange_spaces = {self.degree: lagrange}
        lagrange.include_in(self, lambda: inclusion)
        self._broken = Broken(mesh, lagrange_element(d, self._smoothing_degree))
        self._broken.admit(self, self._nodal_values(self))
        V = self._lagrange(self._smoothing_degree)
        self._broken.admit(V, None)

    def _nodal_values(self, space: FiniteElementSpace) -> np.ndarray:
        nodes = lagrange_element(self.mesh.dim, self._smoothing_degree).nodes
        return space.element.tabulate(nodes)[..., 0]

    def _lagrange(self, degree: int) -> Lagrange:
        """One object for each degree, included in those of higher degree."""
        spaces = self._lagrange_spaces
        if degree not in spaces:
            new = Lagrange(self.mesh, degree)
            for other in spaces.values():
                small, large = (other, new) if other.degree < degree else (new, other)
                small.include_in(large, partial(large._interpolate, small))
            spaces[degree] = new
        return spaces[degree]

    @property
    def _nodes(self) -> LagrangeNodes:
        return self._lagrange_spaces[self.degree]._nodes

    @property
    def nodes(self) -> np.ndarray:
        """All Lagrange nodes z of the mesh, the vertices first and in their order."""
        return self._nodes.points

    @property
    def cell_nodes(self) -> np.ndarray:
        """[K, i] is the index in `nodes` of the node to which a row of `coefficients` belongs."""
        return self._nodes.of_cell
