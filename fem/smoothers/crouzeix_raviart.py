"""The smoothers of sections 3.2 and 3.3, and their ingredients."""

import math
from functools import cached_property

import numpy as np

from absqopt import Operator, Space
from absqopt.toolkit import Matrix, Rows, Tabular

from ..reference import bubbles
from ..spaces import moments
from ..spaces.assembly import number_kept, on_cells, on_each, selection, spread, weighted
from ..spaces.crouzeix_raviart import CrouzeixRaviartSpace
from ..spaces.nodes import Averaging
from ..spaces.space import FiniteElementSpace


class CrouzeixRaviartOperators(Tabular):
    """The ingredients of E_p = A_p + B_p (id − A_p), to recombine.

    Moments and projections take functions of S, of the smoothing space, and sums of both. Faces are
    the interior ones, in the order of `mesh.faces`. Moments are taken against polynomials that are
    orthonormal for the mean value, starting with 1.
    """

    def __init__(self, S: CrouzeixRaviartSpace, averaging: Averaging) -> None:
        self._S, self._averaging = S, averaging
        mesh, d, p = S.mesh, S.mesh.dim, S.degree
        self._V = S._lagrange(S._smoothing_degree)
        self._face_measures = mesh.face_measures[~mesh.is_boundary_face]
        self._per_face, self._per_cell = math.comb(p + d - 2, d - 1), math.comb(p + d - 2, d)
        self._on_faces = Space(len(self._face_measures) * self._per_face, f"P_{p - 1} on faces")
        self._on_cells = Space(len(mesh.cells) * self._per_cell, f"P_{p - 2} on cells")

    def table_rows(self) -> Rows:
        names = "A_p B_p E_p Q_F Q_K face_bubbles cell_bubbles face_moments cell_moments"
        return [("space", str(self._S)), ("operators", ", ".join(names.split()))]

    @cached_property
    def A_p(self) -> Operator:
        """Nodal averaging, from S onto the Lagrange space of degree p."""
        lagrange = self._S._lagrange(self._S.degree)
        matrix = lagrange._interpolate(self._S, self._averaging)
        return Operator.of_matrix(matrix, self._S, lagrange)

    @cached_property
    def B_p(self) -> Operator:
        """The bubble smoother of Lemma 3.8, from S into the Lagrange space of degree p + d − 1."""
        S, V = self._S, self._V
        B_F = self.face_bubbles @ self._face_projection(S, S)
        if S.degree == 1:
            return B_F
        rest = self._cell_projection(S, S) - self._cell_projection(V, V) @ B_F
        return B_F + self.cell_bubbles @ rest

    @cached_property
    def E_p(self) -> Operator:
        """The paper's smoother."""
        return self.A_p + self.B_p @ (self._S.identity - self.A_p)

    @cached_property
    def Q_F(self) -> Operator:
        """v ↦ the nodal values of Q_F v in P_{p−1}(F), where ∫_F (Q_F v) q Φ_F = ∫_F v q."""
        return self._face_projection(self._any_function, self._S._broken)

    @cached_property
    def Q_K(self) -> Operator:
        """v ↦ the nodal values of Q_K v in P_{p−2}(K), where ∫_K (Q_K v) r Φ_K = ∫_K v r."""
        return self._cell_projection(self._any_function, self._S._broken)

    @cached_property
    def face_bubbles(self) -> Operator:
        """Nodal values q on the faces ↦ Σ_F Σ_z q(z) Φ_z Φ_F."""
        mesh = self._S.mesh
        table = bubbles.face_bubble_values(mesh.dim, self._S.degree - 1, self._V.degree)
        numbers = spread(number_kept(~mesh.is_boundary_face)[mesh.cell_faces], self._per_face)
        matrix = self._at_nodes(table.reshape(len(table), -1)) @ selection(
            numbers, self._on_faces.dim
        )
        return Operator.of_matrix(matrix, self._on_faces, self._V)

    @cached_property
    def cell_bubbles(self) -> Operator:
        """Nodal values r on the cells ↦ Σ_K r Φ_K."""
        table = bubbles.cell_bubble_values(self._S.mesh.dim, self._S.degree - 2, self._V.degree)
        return Operator.of_matrix(self._at_nodes(table), self._on_cells, self._V)

    @cached_property
    def face_moments(self) -> Operator:
        """v ↦ ∫_F v q for q in P_{p−1}(F), face after face."""
        means = moments.face_means(self._any_function, self._S.degree - 1)
        matrix = weighted(np.repeat(self._face_measures, self._per_face), means)
        return Operator.of_matrix(matrix, self._S._broken, Space(matrix.shape[0], "face moments"))

    @cached_property
    def cell_moments(self) -> Operator:
        """v ↦ ∫_K v r for r in P_{p−2}(K), cell after cell."""
        means = moments.cell_means(self._any_function, self._S.degree - 2)
        matrix = weighted(np.repeat(self._S.mesh.volumes, self._per_cell), means)
        return Operator.of_matrix(matrix, self._S._broken, Space(matrix.shape[0], "cell moments"))

    @cached_property
    def _any_function(self) -> FiniteElementSpace:
        return self._S._broken.as_functions(1)

    def _at_nodes(self, table: np.ndarray) -> Matrix:
        sources = self._V._nodes.sources()
        return on_cells(table, sources.cells, sources.rows, len(self._S.mesh.cells))

    def _face_projection(self, functions: FiniteElementSpace, domain: Space) -> Operator:
        degree = self._S.degree - 1
        solve = bubbles.weighted_projection(self._S.mesh.dim - 1, degree)
        matrix = on_each(solve, len(self._face_measures)) @ moments.face_means(functions, degree)
        return Operator.of_matrix(matrix, domain, self._on_faces)

    def _cell_projection(self, functions: FiniteElementSpace, domain: Space) -> Operator:
        degree, mesh = self._S.degree - 2, self._S.mesh
        solve = bubbles.weighted_projection(mesh.dim, degree)
        matrix = on_each(solve, len(mesh.cells)) @ moments.cell_means(functions, degree)
        return Operator.of_matrix(matrix, domain, self._on_cells)
