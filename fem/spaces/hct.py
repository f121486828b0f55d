"""The conforming spaces for plates: HCT of any degree, reduced HCT, and their extensions."""

from functools import cached_property, partial

import numpy as np
from scipy import sparse

from absqopt.toolkit import Matrix, require_memory

from ..meshes.mesh import Mesh
from ..problems.defaults import problem_of_kind
from ..problems.plate import Plate
from ..problems.problem import Problem
from ..reference.element import Element, SumElement
from ..reference.plate_dofs import edge_points, on_edges
from ..reference.plate_elements import edge_bubble_terms, hct_element
from .assembly import by_cell, clean_product, from_rows, spread, weighted
from .conforming import ConformingSpace
from .edge_bubbles import edge_bubbles
from .lagrange import require_degree
from .nodes import Averaging, LagrangeNodes
from .plate_numbering import PlateNumbering
from .sampling import sample, sample_derivatives
from .space import Functions
from .traces import free_faces

MAX_HCT_DEGREE = 8


class HCT(ConformingSpace):
    """The Hsieh-Clough-Tocher space: C¹ piecewise polynomials on the barycentric split, in V.

    `mesh` is a mesh or a `Plate`. The coordinates are those of the following that the boundary
    conditions leave free: the values at the vertices; their gradients, on a straight simply
    supported side only the normal part; `degree` − 3 values on each edge; `degree` − 2 normal
    derivatives on each edge, for degree 3 at its midpoint; and moments in each cell.

    >>> import fem
    >>> fem.HCT(fem.read_mesh("square:2")).dim
    11
    """

    def __init__(self, mesh: Mesh | Problem, degree: int = 3) -> None:
        problem = problem_of_kind(mesh, Plate, "the HCT space")
        self.degree = require_degree(degree, 3, MAX_HCT_DEGREE)
        self._reference, count = hct_element(self.degree), len(problem.mesh.cells)
        size = max(2.5e4, 30 * self._reference.size**2)  # of the cubic one, with its bubbles
        require_memory(size * count, f"HCT of degree {degree} on {count} cells")
        self.numbering = PlateNumbering(problem, self._reference.dofs)
        self._richer: dict[int, ConformingSpace] = {}
        name = "HCT" if degree == 3 else f"HCT_{degree}"
        super().__init__(problem, self._reference, self.numbering.coefficients, name)

    @cached_property
    def with_bubbles(self) -> "WithBubbles":
        return WithBubbles(self)

    def enriched(self, degree: int) -> ConformingSpace:
        if degree <= self.degree:
            return self
        if degree not in self._richer:
            cubic = self if self.degree == 3 else HCT(self.problem)
            self._richer[degree] = richer = HierarchicalHCT(cubic, degree)
            if cubic is not self:
                self.include_in(richer, partial(richer.interpolation_matrix, self))
        return self._richer[degree]

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        """At vertices the averaging applies, and on edges the mean of the two sides."""
        element, dofs = source.element, self._reference.dofs

        def on_each_edge(count: int, order: int) -> Matrix:
            table = element.tabulate(on_edges(edge_points(count)), order)
            table = table.reshape(3, count, element.size, 2**order)
            return free_faces(self.problem, order).mean(source, table, order)

        rows = [vertex_values(source, averaging), self._vertex_gradients(source, averaging)]
        if dofs.values:
            rows.append(on_each_edge(dofs.values, 0))
        rows.append(on_each_edge(dofs.slopes, 1))
        if dofs.interior:
            table = self._reference.dofs_of(element)[-dofs.interior :]
            places = np.arange(len(self.mesh.cells) * dofs.interior)
            rows.append(sample(source, table, *np.divmod(places, dofs.interior)))
        return sparse.vstack(rows, format="csr")

    def _vertex_gradients(self, source: Functions, averaging: Averaging) -> Matrix:
        basis = self.numbering.gradients
        wanted = np.diff(basis.indptr).reshape(-1, 2).any(axis=1)
        sources = LagrangeNodes(self.problem, 1).sources(averaging, wanted)
        table, cells = source.element.tabulate(np.eye(3), 1), sources.cells
        x_part, y_part = (
            basis[2 * np.flatnonzero(wanted) + i].T.tocsr()
            @ sources.average(
                sample_derivatives(source, table, cells, sources.rows, np.tile(e, (len(cells), 1)))
            )
            for i, e in enumerate(np.eye(2))
        )
        return x_part + y_part


class ReducedHCT(ConformingSpace):
    """The functions of the cubic `HCT` space whose normal derivative is affine on each edge.

    `mesh` is a mesh or a `Plate`. The coordinates are those of `HCT` at the vertices.
    """

    degree = 3

    def __init__(self, mesh: Mesh | Problem | HCT) -> None:
        self._hct = hct = mesh if isinstance(mesh, HCT) else HCT(mesh)
        edges, (values, gradients, *_) = free_faces(hct.problem, 1), hct.numbering.ranges
        ends = spread(hct.mesh.faces[edges.mask], 2).reshape(-1, 4)
        halves = from_rows(np.tile(edges.normals / 2, 2), ends, 2 * len(hct.mesh.points))
        midpoints = [sparse.csr_array((edges.count, len(values))), halves @ hct.numbering.gradients]
        blocks = [sparse.eye_array(gradients.stop), sparse.hstack(midpoints)]
        inclusion = sparse.vstack(blocks, format="csr")
        super().__init__(hct.problem, hct.element, hct.coefficients @ inclusion, "rHCT")
        self.include_in(hct, inclusion.copy)

    def enriched(self, degree: int) -> ConformingSpace:
        return self._hct.enriched(degree)

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        return self._hct.interpolation_matrix(source, averaging)[: self.dim]


class _Extension(ConformingSpace):
    """The basis of a space, followed by more functions, which have an element of their own."""

    def __init__(
        self, base: ConformingSpace, element: Element, coefficients: Matrix, name: str
    ) -> None:
        self.base = base
        both = by_cell([base.coefficients, coefficients], len(base.mesh.cells))
        super().__init__(base.problem, SumElement([base.element, element]), both, name)
        base.include_in(self, partial(sparse.eye_array, self.dim, base.dim, format="csr"))


class HierarchicalHCT(_Extension):
    """HCT of a higher degree, in a basis that extends the cubic one.

    In the nodal basis, smooth functions cancel far more.
    """

    def __init__(self, cubic: HCT, degree: int) -> None:
        self.degree, self._cubic = degree, cubic
        nodal = HCT(cubic.problem, degree)
        _, _, values, slopes, interior = nodal.numbering.ranges
        count = nodal.numbering.dofs.slopes
        self._middle = np.array(slopes[count // 2 :: count], dtype=int)  # the cubic space has one
        self._added = np.setdiff1d(np.arange(values.start, interior.stop), self._middle)
        super().__init__(cubic, nodal.element, nodal.coefficients[:, self._added], nodal.name)

    @cached_property
    def with_bubbles(self) -> "WithBubbles":
        return WithBubbles(self)

    def enriched(self, degree: int) -> ConformingSpace:
        if degree <= self.degree:
            return self
        richer = self._cubic.enriched(degree)
        if richer not in self.superspaces():
            self.include_in(richer, partial(richer.interpolation_matrix, self))
        return richer

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        nodal = HCT(self.problem, self.degree)
        wanted, cubic = nodal.interpolation_matrix(source, averaging), self._cubic
        of_cubic, start = nodal.interpolation_matrix(cubic), cubic.numbering.ranges[1].stop
        # The vertices fix the cubic part but for one slope on each edge; the middle slope fixes it.
        at_middle = of_cubic[self._middle]
        missing = wanted[self._middle] - at_middle[:, :start] @ wanted[:start]
        slopes = weighted(1 / at_middle[:, start:].diagonal(), missing)
        first = sparse.vstack([wanted[:start], slopes], format="csr")
        rest = wanted[self._added] - clean_product(of_cubic[self._added], first)
        return sparse.vstack([first, rest], format="csr")


class WithBubbles(_Extension):
    """An HCT space and the bubble of degree 9 of each edge that is not clamped."""

    def __init__(self, base: HCT | HierarchicalHCT) -> None:
        self.degree = base.degree
        bubbles = edge_bubbles(base.problem)
        super().__init__(base, edge_bubble_terms(), bubbles, f"{base.name} + bubbles")

    def enriched(self, degree: int) -> ConformingSpace:
        base = self.base.enriched(degree)
        assert isinstance(base, HCT | HierarchicalHCT)
        if base.with_bubbles not in self.superspaces():
            self.include_in(base.with_bubbles, partial(self._inclusion_matrix, base))
        return base.with_bubbles

    def _inclusion_matrix(self, richer_base: ConformingSpace) -> Matrix:
        raised = (richer_base.identity @ self.base.identity).matrix
        return sparse.block_diag([raised, sparse.eye_array(self.dim - self.base.dim)], "csr")


def vertex_values(functions: Functions, averaging: Averaging = "simplified") -> Matrix:
    """v(z) at the vertices where V leaves it free."""
    return LagrangeNodes(functions.problem, 1).values_of(functions, averaging)
