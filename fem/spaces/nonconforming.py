"""A space S of piecewise polynomials, with the conforming and the broken spaces around it."""

import numpy as np

from ..reference.lagrange import lagrange_element
from ..reference.plate_elements import hct_element
from .basis import Basis
from .broken import Broken
from .conforming import ConformingSpace
from .hct import HCT
from .lagrange import Lagrange
from .nodes import LagrangeNodes
from .space import FiniteElementSpace


class NonconformingSpace(FiniteElementSpace):
    """The span of a `Basis` on the Lagrange nodes `numbering`.

    Nodal averaging maps into `averaging_space`. Sums of functions of S and of the smoothing space
    lie in `broken`.
    """

    def __init__(self, numbering: LagrangeNodes, basis: Basis, name: str, solver: str) -> None:
        self.numbering, self.basis, self.degree = numbering, basis, numbering.degree
        super().__init__(numbering.problem, numbering.element, basis.coefficients, name, solver)
        self.averaging_space: Lagrange | HCT
        self._smoothing_space: ConformingSpace
        # The least space at hand that holds S and the averaging space
        self.with_averages: NonconformingSpace | Broken
        if self.order == 1:
            self._surround_for_poisson()
        else:
            self._surround_for_plates()

    def _surround_for_poisson(self) -> None:
        self.averaging_space = lagrange = Lagrange(self.problem, self.degree)
        V = self._smoothing_space = lagrange.enriched(self.degree + self.mesh.dim - 1)
        if self.basis.lagrange_coordinates is None:
            self.with_averages = Broken(self.problem, self.element)
            self.with_averages.include(self)
            self.with_averages.include(lagrange)
        else:
            self.with_averages = self
            lagrange.include_in(self, self.basis.lagrange_coordinates.copy)
        element = lagrange_element(self.mesh.dim, V.degree)
        self.broken = Broken(self.problem, element)
        self.broken.include(V)
        self.broken.include(self.with_averages, element.dofs_of(self.element))

    def _surround_for_plates(self) -> None:
        self.averaging_space = hct = HCT(self.problem, max(self.degree + 1, 3))
        V = self._smoothing_space = hct.with_bubbles if self.degree <= 2 else hct
        self.with_averages = self.broken = Broken(self.problem, V.element)
        self.broken.include(V)
        table = hct_element(hct.degree).dofs_of(self.element)
        self.broken.include(self, np.pad(table, ((0, V.element.size - len(table)), (0, 0))))

    @property
    def smoothing_space(self) -> ConformingSpace:
        """The conforming space into which the paper's smoother maps.

        For the Poisson problem it is `Lagrange` of degree p + d − 1. For plates and p = 2 it is
        `HCT`, followed by a bubble of degree 9 for each edge; for higher p, `HCT` of degree p + 1.
        """
        return self._smoothing_space

    @property
    def conforming_part(self) -> ConformingSpace | None:
        # S ∩ V, where a basis of it is known. Otherwise it is found as the kernel of the distance.
        return None if self.basis.lagrange_coordinates is None else self.averaging_space

    @property
    def nodes(self) -> np.ndarray:
        """All Lagrange nodes z of the mesh, the vertices first and in their order."""
        return self.numbering.points

    @property
    def cell_nodes(self) -> np.ndarray:
        """[K, i] is the index in `nodes` of the node to which a row of `coefficients` belongs."""
        return self.numbering.of_cell
