"""How a fine mesh lies in a coarse one."""

from functools import cached_property

import numpy as np

from absqopt import InputError

from ..meshes.geometry import resolution
from ..meshes.locate import locate
from ..meshes.mesh import Mesh
from ..tolerances import NESTING


class Nesting:
    """Raises InputError unless the cells of `fine` tile those of `coarse`.

    `parents[k]` is the coarse cell around the fine cell k, and `corners[k, i]` are the barycentric
    coordinates in it of the i-th vertex of k.
    """

    def __init__(self, coarse: Mesh, fine: Mesh) -> None:
        self.coarse, self.fine = coarse, fine
        vertices = fine.points[fine.sorted_cells]
        try:
            found, cells, _ = locate(coarse, vertices.mean(axis=1))
        except InputError as error:
            raise _not_nested(str(error)) from None
        self.parents = cells[np.unique(found, return_index=True)[1]]
        gradients = coarse.barycentric_gradients[self.parents]
        origins = coarse.points[coarse.sorted_cells[self.parents, :1]]
        corners = (vertices - origins) @ gradients.transpose(0, 2, 1)
        corners[..., 0] += 1
        rounding = resolution(vertices)[..., None] * np.linalg.norm(gradients, axis=2)[:, None]
        slack = NESTING + rounding
        if (corners < -slack).any():
            cell = (corners < -slack).any(axis=(1, 2)).argmax()
            raise _not_nested(f"its cell {cell} reaches into several coarse cells")
        corners[corners <= slack] = 0
        self.corners = corners / corners.sum(axis=2, keepdims=True)
        shares = np.abs(np.linalg.det(self.corners))
        covered = np.bincount(self.parents, shares, len(coarse.cells))
        if (np.abs(covered - 1) > len(fine.cells) * slack.max()).any():
            raise _not_nested(f"it does not cover the coarse cell {np.abs(covered - 1).argmax()}")

    @cached_property
    def boundary_parents(self) -> np.ndarray:
        """For each fine boundary face the coarse face that holds it; -1 for interior faces."""
        fine, count = self.fine, self.fine.dim + 1
        cells, opposite = np.divmod(fine.face_sides[fine.is_boundary_face, 0], count)
        on_face = np.arange(count) != opposite[:, None]
        reach = (self.corners[cells] * on_face[..., None]).max(axis=1)
        faces = self.coarse.cell_faces[self.parents[cells], reach.argmin(axis=1)]
        if reach.min(axis=1).any() or not self.coarse.is_boundary_face[faces].all():
            raise _not_nested("it has a boundary inside the coarse mesh")
        parents = np.full(len(fine.faces), -1)
        parents[fine.is_boundary_face] = faces
        return parents


def _not_nested(cause: str) -> InputError:
    return InputError(f"one mesh is not a refinement of the other: {cause}")
