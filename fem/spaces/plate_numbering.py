"""The global dofs of the plate spaces, and their map to the reference dofs of each cell."""

import itertools

import numpy as np
from scipy import sparse

from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from ..reference.plate_dofs import EDGE_ENDS, PlateDofs, edge_points
from .assembly import block_diagonal, by_cell, on_each, on_places, spread, weighted
from .nodes import LagrangeNodes
from .traces import face_normals, scale_blocks
from .vertex_gradients import gradient_basis


class EdgeFrames:
    """Each edge runs from its lower vertex to its higher one; its normal points to the right."""

    def __init__(self, mesh: Mesh) -> None:
        self.vectors = mesh.points[mesh.faces[:, 1]] - mesh.points[mesh.faces[:, 0]]
        self.lengths, self.normals = np.linalg.norm(self.vectors, axis=1), face_normals(mesh)
        corners = mesh.points[mesh.sorted_cells]
        # [K, i]: from the start of edge i to the opposite vertex
        self.rise = corners - corners[:, EDGE_ENDS[:, 0]]
        self.height = np.einsum("kid,kid->ki", self.rise, self.normals[mesh.cell_faces])
        along = np.einsum("kid,kid->ki", self.rise, self.vectors[mesh.cell_faces])
        # how far the opposite vertex sits from the midpoint, in edge lengths
        self.skew = along / self.lengths[mesh.cell_faces] ** 2 - 0.5


class PlateNumbering:
    """The dofs that the boundary conditions leave free, kind after kind.

    `ranges` are the numbers of the five kinds of `PlateDofs`. `gradients` takes the second kind to
    the gradients at all vertices.
    """

    def __init__(self, problem: Problem, dofs: PlateDofs) -> None:
        mesh, (is_held, is_clamped) = problem.mesh, problem.is_fixed
        frames, cell_count = EdgeFrames(mesh), len(mesh.cells)
        self.dofs, along_spans = dofs, sparse.csr_array((0, 0))
        if dofs.gradients:
            self.gradients = gradient_basis(problem)
            at_corners = self.gradients[spread(mesh.sorted_cells, 2).ravel()]
            along_spans = block_diagonal(np.repeat(mesh.spans, 3, axis=0)) @ at_corners
        slopes = on_places(~is_clamped, mesh.cell_faces, dofs.slopes)
        kinds = [
            LagrangeNodes(problem, 1).continuous_basis,
            along_spans,
            on_places(~is_held, mesh.cell_faces, dofs.values),
            scale_blocks(frames.height.ravel(), slopes),
            sparse.eye_array(cell_count * dofs.interior),
        ]
        ends = np.cumsum([0, *(kind.shape[1] for kind in kinds)]).tolist()
        self.ranges = [range(*pair) for pair in itertools.pairwise(ends)]
        direct = by_cell(kinds, cell_count)
        # A slope towards the opposite vertex also has a part along the edge.
        slope, tangential = dofs.blocks[3], np.zeros((dofs.size, dofs.size))
        tangential[slope] = dofs.trace(edge_points(dofs.slopes), 1)
        skew = np.zeros((cell_count, dofs.size))
        skew[:, slope] = frames.skew[..., None]
        along_edges = on_each(tangential, cell_count) @ direct
        self.coefficients = direct + weighted(skew.ravel(), along_edges)
