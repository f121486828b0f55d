"""The conforming spaces for clamped plates: HCT, reduced HCT, and HCT with edge bubbles."""

import numpy as np
from scipy import sparse

from absqopt.toolkit import Matrix, require_memory

from ..meshes.mesh import Mesh
from ..reference.element import Element, SumElement
from ..reference.plate_dofs import EDGE_ENDS, edge_points, on_edges
from ..reference.plate_elements import edge_bubble_terms, hct_element
from ..reference.quadrature import simplex_rule
from .assembly import from_rows, number_kept, spread
from .nodes import Averaging, LagrangeNodes
from .plate_numbering import EdgeFrames, PlateNumbering
from .space import FiniteElementSpace

BUBBLE_NORMALISATION = 630  # 1 / mean of (λ_a λ_b)⁴ on the edge; the paper misprints it as 30


class HCT(FiniteElementSpace):
    """C¹ piecewise cubics on the barycentric split of each cell, in H²₀.

    The coordinates are the values at the interior vertices, then their gradients, then the normal
    derivatives at the midpoints of the interior edges.
    """

    def __init__(self, mesh: Mesh) -> None:
        require_memory(2.5e4 * len(mesh.cells), f"HCT with bubbles on {len(mesh.cells)} cells")
        element = hct_element(3)
        self._numbering = PlateNumbering(mesh, element.dofs)
        super().__init__(mesh, element, self._numbering.coefficients, 2, "HCT")

    def _interpolate(self, source: FiniteElementSpace, averaging: Averaging) -> Matrix:
        """The dofs of the source's functions, with the gradients at the vertices averaged."""
        mesh, element = self.mesh, source.element
        sources = LagrangeNodes(mesh, 1).sources(averaging)
        slopes = element.tabulate(np.eye(3), 1)
        partials = [
            sources.average(
                source._sample_slopes(
                    slopes, sources.cells, sources.rows, np.tile(axis, (len(sources.cells), 1))
                )
            )
            for axis in np.eye(2)
        ]
        interleaved = np.arange(2 * partials[0].shape[0]).reshape(2, -1).T.ravel()
        rows = [vertex_values(source), sparse.vstack(partials, format="csr")[interleaved]]
        rows.append(_normal_samples(source, element.tabulate(on_edges(edge_points(1)), 1)))
        return sparse.vstack(rows, format="csr")


class ReducedHCT(FiniteElementSpace):
    """The cubic HCT functions whose normal derivative is affine on each edge."""

    def __init__(self, hct: HCT) -> None:
        mesh, (_, gradients, *_) = hct.mesh, hct._numbering.ranges
        interior = ~mesh.is_boundary_face
        ends = spread(number_kept(~mesh.is_boundary_vertex)[mesh.faces[interior]], 2)
        columns = np.where(ends < 0, -1, ends + gradients.start).reshape(-1, 4)
        halves = np.tile(hct._numbering.frames.normals[interior] / 2, 2)
        midpoints = from_rows(halves, columns, gradients.stop)
        inclusion = sparse.vstack([sparse.eye_array(gradients.stop), midpoints], format="csr")
        super().__init__(mesh, hct.element, hct.coefficients @ inclusion, 2, "rHCT")
        self.include_in(hct, lambda: inclusion)


class Extension(FiniteElementSpace):
    """The basis of a space, followed by more functions, which have an element of their own."""

    def __init__(
        self, base: FiniteElementSpace, element: Element, coefficients: Matrix, name: str
    ) -> None:
        both = sparse.block_diag([base.coefficients, coefficients], format="csr")
        cells = np.arange(len(base.mesh.cells))
        first, second = spread(cells, base.element.size), spread(cells, element.size)
        by_cell = np.hstack([first, second + first.size]).ravel()
        super().__init__(base.mesh, SumElement([base.element, element]), both[by_cell], 2, name)
        base.include_in(self, lambda: sparse.eye_array(self.dim, base.dim, format="csr"))


def higher_hct(cubic: HCT, degree: int) -> Extension:
    """The C¹ space of a higher degree on the same split.

    The basis extends the cubic one. In a nodal basis, smooth functions would cancel far more.
    """
    mesh, element = cubic.mesh, hct_element(degree)
    entries = len(mesh.cells) * element.size**2
    require_memory(30 * entries, f"HCT of degree {degree} on {len(mesh.cells)} cells")
    numbering = PlateNumbering(mesh, element.dofs)
    _, _, values, slopes, interior = numbering.ranges
    middle = slopes[element.dofs.slopes // 2 :: element.dofs.slopes]  # the cubic space has one
    added = np.setdiff1d(np.arange(values.start, interior.stop), middle)
    return Extension(cubic, element, numbering.coefficients[:, added], f"HCT_{degree}")


def with_bubbles(space: FiniteElementSpace) -> Extension:
    """Adds the bubble of degree 9 of each interior edge F, with ∫_F ∂_n = 1."""
    bubbles = _edge_bubbles(space.mesh)
    return Extension(space, edge_bubble_terms(), bubbles, f"{space.name} + bubbles")


def _edge_bubbles(mesh: Mesh) -> Matrix:
    """ζ_F Π_z (λ_z λ'_z)², with the neighbour's λ'_z = λ_z + shift_z λ_opposite multiplied out."""
    frames = EdgeFrames(mesh)
    places = np.arange(mesh.cell_faces.size).reshape(-1, 3)
    # On the boundary this is no neighbour, but there is no bubble either.
    cells, edges = np.divmod(mesh.face_sides[mesh.cell_faces].sum(axis=2) - places, 3)
    gradients = mesh.barycentric_gradients[cells[..., None], EDGE_ENDS[edges]]
    shifts = np.einsum("kizd,kid->kiz", gradients, frames.rise) + np.array([1, 0])
    powers = np.array([1, 2, 1]) * shifts[..., None] ** np.arange(3)
    factors = BUBBLE_NORMALISATION * frames.height / frames.lengths[mesh.cell_faces]
    values = np.einsum("ki,kia,kib->kiab", factors, powers[:, :, 0], powers[:, :, 1])
    interior = ~mesh.is_boundary_face
    columns = np.repeat(number_kept(interior)[mesh.cell_faces], 9)
    return from_rows(values.reshape(-1, 1), columns[:, None], int(interior.sum()))


def vertex_values(space: FiniteElementSpace) -> Matrix:
    """v(z) at the interior vertices, seen from their lowest-numbered cells."""
    sources = LagrangeNodes(space.mesh, 1).sources()
    return space._sample(space.element.tabulate(np.eye(3))[..., 0], sources.cells, sources.rows)


def normal_means(space: FiniteElementSpace) -> Matrix:
    """|F|⁻¹ ∫_F ∇v · n_F on the interior edges, seen from their first cells."""
    points, weights = simplex_rule(1, space.element.degree)
    table = space.element.tabulate(on_edges(points[:, 1]), 1)
    means = np.einsum("q,iqja->ija", weights, table.reshape(3, len(weights), -1, 2))
    return _normal_samples(space, means)


def _normal_samples(space: FiniteElementSpace, table: np.ndarray) -> Matrix:
    mesh = space.mesh
    cells, edges = np.divmod(mesh.face_sides[~mesh.is_boundary_face, 0], 3)
    return space._sample_slopes(
        table, cells, edges, EdgeFrames(mesh).normals[~mesh.is_boundary_face]
    )
