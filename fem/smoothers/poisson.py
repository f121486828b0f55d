"""The smoothers of sections 3.2 and 3.3, and their ingredients."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np

from absqopt import Operator, Space
from absqopt.toolkit import Matrix

from ..reference import bubbles
from ..spaces import traces
from ..spaces.assembly import on_cells, on_each, on_places
from ..spaces.broken import Broken
from ..spaces.lagrange import MAX_ENRICHMENT, Lagrange
from ..spaces.nodes import Averaging
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace
from .operators import Enrichments, SmootherOperators


class PoissonOperators(SmootherOperators):
    """The ingredients of E_p = A_p + B_p (id − A_p), to recombine.

    Moments and projections take functions of S, of the smoothing space, and sums of both. On a face
    they take the mean of the two traces, each weighted by its own nᵀκn. Faces are the interior and
    the Neumann ones, in the order of `mesh.faces`. Moments are taken against polynomials that are
    orthonormal for the mean value, starting with 1.
    """

    SMOOTHERS: ClassVar[Mapping[str, str]] = {"paper": "E_p", "bubble": "B_p", "averaging": "A_p"}
    RELAXED_FROM = "paper"
    INGREDIENTS = "A_p B_p E_p Q_F Q_K face_bubbles cell_bubbles face_moments cell_moments"

    def __init__(self, S: NonconformingSpace, averaging: Averaging) -> None:
        super().__init__(S, averaging)
        assert isinstance(S.smoothing_space, Lagrange)
        self._V, self._faces = S.smoothing_space, traces.free_faces(S.problem)
        d, p = S.mesh.dim, S.degree
        self._per_face, per_cell = math.comb(p + d - 2, d - 1), math.comb(p + d - 2, d)
        self._on_faces = Space(self._faces.count * self._per_face, f"P_{p - 1} on faces")
        self._on_cells = Space(len(S.mesh.cells) * per_cell, f"P_{p - 2} on cells")

    @staticmethod
    def enrichments(dim: int, degree: int) -> Enrichments:
        least = degree + dim - 1
        return Enrichments(least, degree + 3 if dim == 2 else least, max(MAX_ENRICHMENT, least))

    @staticmethod
    def default_sweeps(degree: int) -> int:
        return 2 if degree == 1 else 4

    @cached_property
    def A_p(self) -> Operator:
        """Nodal averaging, from S onto the Lagrange space of degree p."""
        return self._S.averaging_space.interpolate(self._S, self._averaging)

    @cached_property
    def B_p(self) -> Operator:
        """The bubble smoother of Lemma 3.8, into the Lagrange space of degree p + d − 1.

        It acts on S, or on all piecewise polynomials of degree p if S is a space of your own.
        """
        domain = self._S.with_averages
        B_F = self.face_bubbles @ self._face_projection(domain)
        if self._S.degree == 1:
            return B_F
        rest = self._cell_projection(domain) - self._cell_projection(self._V) @ B_F
        return B_F + self.cell_bubbles @ rest

    @cached_property
    def E_p(self) -> Operator:
        """The paper's smoother."""
        return self.A_p + self.B_p @ (self._S.identity - self.A_p)

    @cached_property
    def Q_F(self) -> Operator:
        """v ↦ the nodal values of Q_F v in P_{p−1}(F), where ∫_F (Q_F v) q Φ_F = ∫_F v q."""
        return self._face_projection(self._S.broken)

    @cached_property
    def Q_K(self) -> Operator:
        """v ↦ the nodal values of Q_K v in P_{p−2}(K), where ∫_K (Q_K v) r Φ_K = ∫_K v r."""
        return self._cell_projection(self._S.broken)

    @cached_property
    def face_bubbles(self) -> Operator:
        """Nodal values q on the faces ↦ Σ_F Σ_z q(z) Φ_z Φ_F."""
        mesh = self._S.mesh
        table = bubbles.face_bubble_values(mesh.dim, self._S.degree - 1, self._V.degree)
        on_each_cell = on_places(self._faces.mask, mesh.cell_faces, self._per_face)
        matrix = self._at_nodes(table.reshape(len(table), -1)) @ on_each_cell
        return Operator.of_matrix(matrix, self._on_faces, self._V)

    @cached_property
    def cell_bubbles(self) -> Operator:
        """Nodal values r on the cells ↦ Σ_K r Φ_K."""
        table = bubbles.cell_bubble_values(self._S.mesh.dim, self._S.degree - 2, self._V.degree)
        return Operator.of_matrix(self._at_nodes(table), self._on_cells, self._V)

    @cached_property
    def face_moments(self) -> Operator:
        """v ↦ ∫_F v q for q in P_{p−1}(F), face after face."""
        means = self._faces.mean_moments(self._S.broken, self._S.degree - 1)
        matrix = traces.scale_blocks(self._faces.measures, means)
        return Operator.of_matrix(matrix, self._S.broken, Space(matrix.shape[0], "face moments"))

    @cached_property
    def cell_moments(self) -> Operator:
        """v ↦ ∫_K v r for r in P_{p−2}(K), cell after cell."""
        means = traces.cell_moments(self._S.broken, self._S.degree - 2)
        matrix = traces.scale_blocks(self._S.mesh.volumes, means)
        return Operator.of_matrix(matrix, self._S.broken, Space(matrix.shape[0], "cell moments"))

    def _at_nodes(self, table: np.ndarray) -> Matrix:
        sources = self._V.numbering.sources()
        return on_cells(table, sources.cells, sources.rows, len(self._S.mesh.cells))

    def _face_projection(self, domain: FiniteElementSpace | Broken) -> Operator:
        degree = self._S.degree - 1
        solve = bubbles.weighted_projection(self._S.mesh.dim - 1, degree)
        matrix = on_each(solve, self._faces.count) @ self._faces.mean_moments(domain, degree)
        return Operator.of_matrix(matrix, domain, self._on_faces)

    def _cell_projection(self, domain: FiniteElementSpace | Broken) -> Operator:
        degree, mesh = self._S.degree - 2, self._S.mesh
        solve = bubbles.weighted_projection(mesh.dim, degree)
        matrix = on_each(solve, len(mesh.cells)) @ traces.cell_moments(domain, degree)
        return Operator.of_matrix(matrix, domain, self._on_cells)
