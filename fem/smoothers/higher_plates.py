"""A smoother for plates and polynomials of degree p ≥ 3, in the manner of section 3.4.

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
from ..spaces.space import Functions
from .plates import PlateOperators


class HigherPlateOperators(PlateOperators):
    """For a space of degree p ≥ 3 for plates. Its smoothers map into HCT of degree p + 1."""

    SMOOTHERS: ClassVar[Mapping[str, str]] = {
        "paper": "E_hct",
        "hct": "E_hct",
        "averaging": "A_hct",
    }
    RELAXED_FROM = "hct"
    INGREDIENTS = "A_hct E_hct vertex_values normal_moments"

    @cached_property
    def A_hct(self) -> Operator:
        """Averaging into HCT."""
        return self._hct.interpolate(self._S, self._averaging)

    @cached_property
    def E_hct(self) -> Operator:
        """A_hct, corrected to keep the moments on edges and in cells that the energy depends on."""
        p, element, numbering = self._S.degree, self._hct.element, self._hct.numbering
        _, _, values, slopes, interior = (block[0] for block in numbering.dofs.blocks)
        held = traces.free_faces(self._S.problem)
        E = self._matching(
            self.A_hct,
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
