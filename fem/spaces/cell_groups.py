"""The cells on which an element lives, shape by shape."""

from dataclasses import dataclass

import numpy as np

from ..meshes.cell_shapes import by_shape, shape_name
from ..meshes.mesh import Mesh


class MeantForSimplices(Exception):
    """An element turns out to make sense on simplices alone, so it runs on the cut mesh."""


@dataclass(frozen=True)
class CellGroup:
    """Cells of one shape: their `indices`, and for each a row of `vertices` and of `simplices`."""

    mesh: Mesh
    indices: np.ndarray
    vertices: np.ndarray
    simplices: np.ndarray

    @property
    def is_cut(self) -> bool:
        return self.simplices.shape[1] > 1

    @property
    def shape(self) -> str:
        return shape_name(self.mesh.dim, self.vertices.shape[1])


def simplex_group(mesh: Mesh) -> CellGroup:
    indices = np.arange(len(mesh.cells))
    return CellGroup(mesh, indices, mesh.sorted_cells, indices[:, None])


def uncut_groups(mesh: Mesh) -> list[CellGroup]:
    groups, parents = [], mesh.uncut.parents
    for indices, vertices in by_shape(mesh.uncut.cells):
        simplices = np.flatnonzero(np.isin(parents, indices)).reshape(len(indices), -1)
        ordered = vertices if simplices.shape[1] > 1 else np.sort(vertices, axis=1)
        groups.append(CellGroup(mesh, indices, ordered, simplices))
    return groups
