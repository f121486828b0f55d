"""A smoother for plates and polynomials of degree p, in the manner of section 3.4.

On a cell, ∫ D²s : D²v for s of degree p depends only on the vertex values of v, its moments up to
p − 3 and those of ∂_n v up to p − 2 on the edges, and its moments up to p − 4 in the cell.
HCT of degree p + 1 has just enough functions to match them all, one kind after the other.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from absqopt import Operator, Space
from absqopt.toolkit import Matrix

from ..reference import bubbles
from ..reference.plate_dofs import ACROSS
from ..spaces import traces
from ..spaces.assembly import on_each, selection
from ..spaces.broken import Broken
from ..spaces.hct import HCT, MAX_HCT_DEGREE, vertex_values
from ..spaces.nodes import Averaging
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace, Functions
from .operators import Enrichments, SmootherOperators


class PlateOperators(SmootherOperators):
    """For a space of degree p for plates. Its smoothers map into HCT of degree p + 1."""

    SMOOTHERS: ClassVar[Mapping[str, str]] = {
        "paper": "E_hct",
        "hct": "E_hct",
        "averaging": "A_hct",
    }
    RELAXED_FROM = "hct"
    INGREDIENTS = "A_hct E_hct vertex_values normal_moments"

    def __init__(self, S: NonconformingSpace, averaging: Averaging) -> None:
        if np.shape(averaging) == (S.numbering.count,):  # type: ignore[arg-type]
            averaging = np.asarray(averaging)[: len(S.mesh.points)]  # only the vertices need K_z
        super().__init__(S, averaging)
        assert isinstance(S.averaging_space, HCT)
        self._hct, self._edges = S.averaging_space, traces.free_faces(S.problem, 1)
        self._on_edges = Space(self._edges.count * (self._hct.degree - 2), "normal moments")

    @staticmethod
    def enrichments(dim: int, degree: int) -> Enrichments:
        return Enrichments(max(degree + 1, 3), min(degree + 3, MAX_HCT_DEGREE), MAX_HCT_DEGREE)

    @staticmethod
    def default_sweeps(degree: int) -> int:
        return 6

    @cached_property
    def vertex_values(self) -> Operator:
        """v ↦ v(z)."""
        matrix = vertex_values(self._S.broken, self._averaging)
        return Operator.of_matrix(matrix, self._S.broken, Space(matrix.shape[0], "vertex values"))

    @cached_property
    def normal_moments(self) -> Operator:
        """v ↦ ∫_F (∇v · n_F) q for q in P_{p−2}(F), with the mean of the two sides."""
        return self._normal_moments(self._S.broken)

    def _normal_moments(self, domain: FiniteElementSpace | Broken) -> Operator:
        means = self._edges.mean_moments(domain, self._hct.degree - 3, 1)
        matrix = traces.scale_blocks(self._edges.measures, means)
        return Operator.of_matrix(matrix, domain, self._on_edges)

    @cached_property
    def A_hct(self) -> Operator:
        """Averaging into HCT."""
        return self._hct.interpolate(self._S, self._averaging)

    @cached_property
    def E_hct(self) -> Operator:
        """A_hct, corrected to keep the moments on edges and in cells that the energy depends on."""
        p, element, numbering = self._S.degree, self._hct.element, self._hct.numbering
        _, _, values, slopes, interior = (block[0] for block in numbering.dofs.blocks)
        E, held = self.A_hct, traces.free_faces(self._S.problem)
        if p > 2:
            E = self._matching(
                E,
                lambda functions: held.mean_moments(functions, p - 3),
                bubbles.face_means(element, p - 3)[0][:, values, 0],
                numbering.ranges[2],
            )
        E = self._matching(
            E,
            lambda functions: self._edges.mean_moments(functions, p - 2, 1),
            bubbles.face_means(element, p - 2, 1)[0][:, slopes] @ ACROSS[0],
            numbering.ranges[3],
        )
        if p < 4:
            return E
        return self._matching(
            E,
            lambda functions: traces.cell_moments(functions, p - 4),
            bubbles.cell_means(element, p - 4)[:, interior],
            numbering.ranges[4],
        )

    def _matching(
        self, E: Operator, moments: Callable[[Functions], Matrix], local: np.ndarray, dofs: range
    ) -> Operator:
        """E, with the given dofs changed so that Eσ has the moments of σ.

        `local` holds the moments on one edge or cell of the basis functions of its dofs.
        """
        S, hct = self._S, self._hct
        placing = selection(np.array(dofs, dtype=int), hct.dim).T
        matrix = placing @ on_each(np.linalg.pinv(local), len(dofs) // local.shape[1])
        between = Space(matrix.shape[1], "moments")
        wanted, present = (Operator.of_matrix(moments(V), V, between) for V in (S, hct))
        return E + Operator.of_matrix(matrix, between, hct) @ (wanted - present @ E)
