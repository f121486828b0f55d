"""How a fine mesh lies in a coarse one."""

from functools import cached_property

import numpy as np

from absqopt import InputError

from ..meshes.geometry import format_point
from ..meshes.locate import barycentric_in, deepest
from ..meshes.mesh import Mesh
from ..tolerances import NESTING

# A vertex that is off a coarse face by more than this share of its own cell does not lie on it.
OFF_FACE = 1e-3


class Nesting:
    """Raises InputError unless the cells of `fine` tile those of `coarse`.

    `parents[k]` is the coarse cell around the fine cell k, and `corners[k, i]` are the barycentric
    coordinates in it of the i-th vertex of k.
    """

    def __init__(self, coarse: Mesh, fine: Mesh) -> None:
        self.coarse, self.fine = coarse, fine
        vertices = fine.points[fine.sorted_cells]
        try:
            self.parents = deepest(coarse, vertices.mean(axis=1))[0]
        except InputError as error:
            raise _not_nested(str(error)) from None
        parents = np.repeat(self.parents, fine.dim + 1)
        corners, blur = barycentric_in(coarse, parents, vertices.reshape(-1, fine.dim))
        corners = corners.reshape(len(vertices), fine.dim + 1, -1)
        slopes = np.linalg.norm(coarse.barycentric_gradients[self.parents], axis=2)
        rounding = blur.reshape(len(vertices), -1, 1) * slopes[:, None]
        if (is_lost := (np.abs(corners) <= rounding).all(axis=1).any(axis=1)).any():
            raise InputError(
                f"the cells at {format_point(vertices[is_lost][0, 0])} are so small that rounding "
                "hides on which side of a coarse face they lie; state the problem on the fine mesh"
            )
        slack = rounding + (OFF_FACE * np.abs(corners).max(axis=1, keepdims=True)).clip(max=NESTING)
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
