"""The smoothers of section 3.4, and their ingredients."""

from functools import cached_property

from scipy import sparse

from absqopt import Operator, Space
from absqopt.toolkit import Rows, Tabular

from ..spaces import plates
from ..spaces.assembly import weighted
from ..spaces.morley import MorleySpace
from ..spaces.nodes import Averaging
from ..spaces.space import FiniteElementSpace


class MorleyOperators(Tabular):
    """The ingredients of E_MR = A_hct + B_n (id − A_hct), to recombine.

    `B_n`, `vertex_values` and `normal_moments` take functions of S, of the smoothing space, and
    sums of both. Vertices and edges are the interior ones, in the order of `mesh.points` and
    `mesh.faces`. The normal n_F points to the right of the way from F's lower vertex to its higher.
    """

    def __init__(self, S: MorleySpace, averaging: Averaging) -> None:
        self._S, self._averaging = S, averaging
        self._hct, self._V = S._cubic, S._with_bubbles(3)
        self._lengths = S.mesh.face_measures[~S.mesh.is_boundary_face]
        self._on_edges = Space(len(self._lengths), "normal moments")

    def table_rows(self) -> Rows:
        names = "A_hct A_rhct B_n E_mr E_rhct E_hct edge_bubbles vertex_values normal_moments"
        return [("space", str(self._S)), ("operators", ", ".join(names.split()))]

    @cached_property
    def A_hct(self) -> Operator:
        """Averaging into HCT: only the gradients at the vertices need it."""
        matrix = self._hct._interpolate(self._S, self._averaging)
        return Operator.of_matrix(matrix, self._S, self._hct)

    @cached_property
    def A_rhct(self) -> Operator:
        """Averaging into the reduced HCT space (Remark 3.18)."""
        reduced = plates.ReducedHCT(self._hct)
        return Operator.of_matrix(self.A_hct.matrix[: reduced.dim], self._S, reduced)

    @cached_property
    def B_n(self) -> Operator:
        """v ↦ Σ_F (∫_F ∇v · n_F) Φ̄_F, with the bubbles of degree 9."""
        return self.edge_bubbles @ self.normal_moments

    @cached_property
    def E_mr(self) -> Operator:
        """The paper's smoother."""
        return self._corrected(self.A_hct, self.edge_bubbles)

    @cached_property
    def E_rhct(self) -> Operator:
        """The same with A_rhct."""
        return self._corrected(self.A_rhct, self.edge_bubbles)

    @cached_property
    def E_hct(self) -> Operator:
        """The smoother that corrects with HCT's own mid-edge functions in place of the bubbles."""
        # By Simpson's rule, the normal derivative of such a function has the mean 2/3.
        first = self._hct._numbering.ranges[3].start
        shape = (self._hct.dim, self._on_edges.dim)
        matrix = sparse.diags_array(1.5 / self._lengths, offsets=-first, shape=shape)
        return self._corrected(self.A_hct, Operator.of_matrix(matrix, self._on_edges, self._hct))

    @cached_property
    def edge_bubbles(self) -> Operator:
        """Numbers c_F ↦ Σ_F c_F Φ̄_F, where ∫_F ∇Φ̄_F · n_F = 1."""
        matrix = sparse.eye_array(self._V.dim, self._on_edges.dim, k=-self._hct.dim)
        return Operator.of_matrix(matrix, self._on_edges, self._V)

    @cached_property
    def vertex_values(self) -> Operator:
        """v ↦ v(z)."""
        matrix = plates.vertex_values(self._S._broken.as_functions(2))
        return Operator.of_matrix(matrix, self._S._broken, Space(matrix.shape[0], "vertex values"))

    @cached_property
    def normal_moments(self) -> Operator:
        """v ↦ ∫_F ∇v · n_F."""
        return self._moments(self._S._broken.as_functions(2), self._S._broken)

    def _moments(self, functions: FiniteElementSpace, domain: Space) -> Operator:
        matrix = weighted(self._lengths, plates.normal_means(functions))
        return Operator.of_matrix(matrix, domain, self._on_edges)

    def _corrected(self, A: Operator, bubbles: Operator) -> Operator:
        """A + B (id − A), with the moments taken space by space, which is cheaper."""
        S, hct = self._S, self._hct
        return A + bubbles @ (self._moments(S, S) - self._moments(hct, hct) @ A)
