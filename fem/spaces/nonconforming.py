"""A space S of piecewise polynomials, with the conforming and the broken spaces around it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from absqopt.toolkit import Matrix

from ..reference.vectors import vector_element
from .basis import Basis
from .broken import Broken
from .conforming import ConformingSpace
from .face_terms import FaceTerms
from .nodes import LagrangeNodes
from .space import FiniteElementSpace


class Surroundings(NamedTuple):
    """The spaces through which the smoothers of S pass."""

    averaging_space: ConformingSpace  # into which nodal averaging maps
    smoothing_space: ConformingSpace
    with_averages: "NonconformingSpace | Broken"  # holds S and the averaging space
    broken: Broken  # holds S and the smoothing space


class NonconformingSpace(FiniteElementSpace):
    """The span of a `Basis` on the Lagrange nodes `numbering`, with its `Surroundings`."""

    def __init__(
        self,
        numbering: LagrangeNodes,
        basis: Basis,
        name: str,
        solver: str,
        surroundings: Callable[["NonconformingSpace"], Surroundings],
    ) -> None:
        self.numbering, self.basis, self.degree = numbering, basis, numbering.degree
        element = vector_element(numbering.element, numbering.problem.components)
        super().__init__(numbering.problem, element, basis.coefficients, name, solver)
        around = surroundings(self)
        self.averaging_space, self._smoothing_space, self.with_averages, self.broken = around

    @cached_property
    def face_terms(self) -> FaceTerms:
        return FaceTerms(self)

    @property
    def jump_root(self) -> Matrix | None:
        if not self.norm_penalty:
            return None
        return math.sqrt(self.norm_penalty) * self.face_terms.penalty_root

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
