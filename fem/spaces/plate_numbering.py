"""The global dofs of the clamped plate spaces, and their map to the reference dofs of each cell."""

from functools import cached_property

import numpy as np

from absqopt.toolkit import Matrix

from ..meshes.mesh import Mesh
from ..reference.plate_dofs import EDGE_ENDS, PlateDofs, edge_points
from .assembly import from_rows, number_kept, on_each, spread, weighted


class EdgeFrames:
    """Each edge runs from its lower vertex to its higher one; its normal points to the right."""

    def __init__(self, mesh: Mesh) -> None:
        self.vectors = mesh.points[mesh.faces[:, 1]] - mesh.points[mesh.faces[:, 0]]
        self.lengths = np.linalg.norm(self.vectors, axis=1)
        self.normals = self.vectors[:, ::-1] * [1, -1] / self.lengths[:, None]
        corners = mesh.points[mesh.sorted_cells]
        # [K, i]: from the start of edge i to the opposite vertex
        self.rise = corners - corners[:, EDGE_ENDS[:, 0]]
        self.height = np.einsum("kid,kid->ki", self.rise, self.normals[mesh.cell_faces])
        along = np.einsum("kid,kid->ki", self.rise, self.vectors[mesh.cell_faces])
        # how far the opposite vertex sits from the midpoint, in edge lengths
        self.skew = along / self.lengths[mesh.cell_faces] ** 2 - 0.5


class PlateNumbering:
    """The dofs of the interior vertices, interior edges and cells, kind after kind."""

    def __init__(self, mesh: Mesh, dofs: PlateDofs) -> None:
        self.mesh, self.dofs, self.frames = mesh, dofs, EdgeFrames(mesh)
        vertices = number_kept(~mesh.is_boundary_vertex)[mesh.sorted_cells]
        edges = number_kept(~mesh.is_boundary_face)[mesh.cell_faces]
        cells = np.arange(len(mesh.cells))[:, None]
        self._of_cell = np.empty((len(cells), dofs.size), dtype=np.int64)
        self.ranges: list[range] = []
        self.count = 0
        for block, owners in zip(
            dofs.blocks, (vertices, vertices, edges, edges, cells), strict=True
        ):
            numbers = spread(owners, block.shape[1])
            self._of_cell[:, block] = np.where(numbers < 0, -1, numbers + self.count)
            self.ranges.append(range(self.count, self.count + (owners.max() + 1) * block.shape[1]))
            self.count = self.ranges[-1].stop

    @cached_property
    def coefficients(self) -> Matrix:
        dofs, cell_count = self.dofs, len(self.mesh.cells)
        _, gradient, _, slope, _ = dofs.blocks
        values = np.zeros((cell_count, dofs.size, 2))
        columns = np.stack([self._of_cell, np.full_like(self._of_cell, -1)], axis=-1)
        values[..., 0] = 1
        values[:, slope, 0] = self.frames.height[..., None]
        if dofs.gradients:
            values[:, gradient] = self.mesh.spans[:, None]
            columns[:, gradient] = self._of_cell[:, gradient][:, :, None]
        direct = from_rows(values.reshape(-1, 2), columns.reshape(-1, 2), self.count)
        # A slope towards the opposite vertex also has a part along the edge.
        tangential = np.zeros((dofs.size, dofs.size))
        tangential[slope] = dofs.trace(edge_points(dofs.slopes), 1)
        skew = np.zeros((cell_count, dofs.size))
        skew[:, slope] = self.frames.skew[..., None]
        return direct + weighted(skew.ravel(), on_each(tangential, cell_count) @ direct)
