"""The smoothers of section 3.4, and their ingredients."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

from scipy import sparse

from absqopt import Operator

from ..spaces.definitions import MorleyElement
from ..spaces.hct import ReducedHCT, vertex_values
from ..spaces.space import Functions, Piecewise
from .plates import PlateOperators


class MorleyOperators(PlateOperators):
    """The ingredients of E_MR = A_hct + B_n (id − A_hct), to recombine.

    For a space other than Morley's, the averagings first take the Morley function with the same
    (averaged) vertex values and the mean of the two edge means of ∂_n. `E_hct` corrects with HCT's
    own mid-edge functions in place of the bubbles.

    `B_n`, `vertex_values` and `normal_moments` take functions of S, of the smoothing space, and
    sums of both. Vertices and edges are those where the boundary conditions leave v and ∂_n v free,
    in the order of `mesh.points` and `mesh.faces`. The normal n_F points to the right of the way
    from F's lower vertex to its higher.
    """

    SMOOTHERS: ClassVar[Mapping[str, str]] = {
        "paper": "E_mr",
        "rhct": "E_rhct",
        "hct": "E_hct",
        "averaging": "A_hct",
    }
    INGREDIENTS = "A_hct A_rhct B_n E_mr E_rhct E_hct edge_bubbles vertex_values normal_moments"

    @cached_property
    def _morley_functions(self) -> Functions:
        S, element = self._S, MorleyElement()
        if S.basis.boundary_dofs == element.dofs and S.degree == 2:
            return S
        dofs = [vertex_values(S, self._averaging), self._edges.mean_moments(S, 0, 1)]
        morley = element.basis_on(S.numbering).coefficients
        return Piecewise(S.problem, S.element, morley @ sparse.vstack(dofs, format="csr"))

    @cached_property
    def A_hct(self) -> Operator:
        """Averaging into HCT: only the gradients at the vertices need it."""
        return self._hct.averaging_operator(self._S, self._morley_functions, self._averaging)

    @cached_property
    def A_rhct(self) -> Operator:
        """Averaging into the reduced HCT space (Remark 3.18)."""
        reduced = ReducedHCT(self._hct)
        return reduced.averaging_operator(self._S, self._morley_functions, self._averaging)

    @cached_property
    def B_n(self) -> Operator:
        """v ↦ Σ_F (∫_F ∇v · n_F) Φ̄_F, with the bubbles of degree 9."""
        return self.edge_bubbles @ self.normal_moments

    @cached_property
    def E_mr(self) -> Operator:
        """The paper's smoother."""
        return self._corrected(self.A_hct)

    @cached_property
    def E_rhct(self) -> Operator:
        """The same with A_rhct."""
        return self._corrected(self.A_rhct)

    @cached_property
    def edge_bubbles(self) -> Operator:
        """Numbers c_F ↦ Σ_F c_F Φ̄_F, where ∫_F ∇Φ̄_F · n_F = 1."""
        V = self._S.smoothing_space
        matrix = sparse.eye_array(V.dim, self._on_edges.dim, k=-self._hct.dim)
        return Operator.of_matrix(matrix, self._on_edges, V)

    def _corrected(self, A: Operator) -> Operator:
        """A + B (id − A), with the moments taken space by space, which is cheaper."""
        missing = self._normal_moments(self._S) - self._normal_moments(self._hct) @ A
        return A + self.edge_bubbles @ missing
