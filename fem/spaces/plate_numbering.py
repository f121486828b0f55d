"""The global dofs of the plate spaces, and their map to the reference dofs of each cell."""

from functools import cached_property

import numpy as np
from scipy import sparse

from absqopt.toolkit import Matrix

from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from ..reference.plate_dofs import EDGE_ENDS, PlateDofs, edge_points
from .assembly import from_rows, number_kept, on_each, spread, weighted
from .traces import face_normals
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
        self.mesh, self.dofs = problem.mesh, dofs
        mesh, (is_held, is_clamped) = self.mesh, problem.is_fixed
        is_free = np.ones(len(mesh.points), dtype=bool)
        is_free[mesh.faces[is_held]] = False
        owners = [
            number_kept(is_free)[mesh.sorted_cells],
            mesh.sorted_cells,  # all gradients, which `gradients` restricts afterwards
            number_kept(~is_held)[mesh.cell_faces],
            number_kept(~is_clamped)[mesh.cell_faces],
            np.arange(len(mesh.cells))[:, None],
        ]
        self._of_cell = np.empty((len(mesh.cells), dofs.size), dtype=np.int64)
        counts: list[int] = []
        for block, owner in zip(dofs.blocks, owners, strict=True):
            numbers = spread(owner, block.shape[1])
            self._of_cell[:, block] = np.where(numbers < 0, -1, numbers + sum(counts))
            counts.append(int(owner.max() + 1) * block.shape[1])
        self.gradients = gradient_basis(problem) if dofs.gradients else sparse.csr_array((0, 0))
        counts[1] = self.gradients.shape[1]
        ends = np.cumsum(counts).tolist()
        self.ranges = [range(end - count, end) for end, count in zip(ends, counts, strict=True)]
        self.count = ends[-1]

    @cached_property
    def coefficients(self) -> Matrix:
        dofs, cell_count, frames = self.dofs, len(self.mesh.cells), EdgeFrames(self.mesh)
        _, gradient, _, slope, _ = dofs.blocks
        values = np.zeros((cell_count, dofs.size, 2))
        columns = np.stack([self._of_cell, np.full_like(self._of_cell, -1)], axis=-1)
        values[..., 0] = 1
        values[:, slope, 0] = frames.height[..., None]
        if dofs.gradients:
            values[:, gradient] = self.mesh.spans[:, None]
            columns[:, gradient] = self._of_cell[:, gradient][:, :, None]
        before, after = self.ranges[1].start, self.count - self.ranges[1].stop
        blocks = [sparse.eye_array(before), self.gradients, sparse.eye_array(after)]
        restriction = sparse.block_diag(blocks, format="csr")
        direct = from_rows(values, columns, restriction.shape[0]) @ restriction
        # A slope towards the opposite vertex also has a part along the edge.
        tangential = np.zeros((dofs.size, dofs.size))
        tangential[slope] = dofs.trace(edge_points(dofs.slopes), 1)
        skew = np.zeros((cell_count, dofs.size))
        skew[:, slope] = frames.skew[..., None]
        return direct + weighted(skew.ravel(), on_each(tangential, cell_count) @ direct)
