"""Boundary faces as regions over which data is integrated."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from absqopt import AccuracyWarning, InputError

from ..expressions.fields import Field
from ..meshes.geometry import format_point, resolution
from ..meshes.mesh import Mesh
from ..reference.tensors import tensor_power
from .quadrature.regions import Regions
from .tolerances import BOUNDARY_INSET, JUMP_AT_BOUNDARY


@dataclass(frozen=True)
class Side:
    """Boundary `faces` that are opposite to the same local `vertex` of their `cells`.

    A cell has at most one of them, so the integrals of a cell are those of its face.
    """

    mesh: Mesh
    vertex: int
    cells: np.ndarray
    faces: np.ndarray

    @property
    def regions(self) -> Regions:
        corners = np.delete(np.eye(self.mesh.dim + 1), self.vertex, axis=0)
        shapes = just_inside(corners, self.mesh, self.cells)
        zeros, measures = np.zeros(len(self.cells)), self.mesh.face_measures[self.faces]
        return Regions(self.mesh, self.cells, zeros.astype(int), shapes[None], measures, zeros)

    def outward(self, order: int) -> np.ndarray:
        """For every cell of the mesh, the row that takes D^order v to ∂_n^order v on this face."""
        inward = self.mesh.barycentric_gradients[:, self.vertex, None]
        return tensor_power(-inward / np.linalg.norm(inward, axis=2, keepdims=True), order)


def sides(mesh: Mesh, mask: np.ndarray) -> Iterator[Side]:
    """The boundary faces of a mask."""
    faces = np.flatnonzero(mask & mesh.is_boundary_face)
    cells, vertices = np.divmod(mesh.face_sides[faces, 0], mesh.dim + 1)
    for vertex in np.unique(vertices).tolist():
        yield Side(mesh, vertex, cells[vertices == vertex], faces[vertices == vertex])


def just_inside(points: np.ndarray, mesh: Mesh, cells: np.ndarray) -> np.ndarray:
    """Barycentric points, moved a little into the cells: a branch cut may lie on the boundary."""
    inset = inset_of(mesh, cells)
    return (1 - (mesh.dim + 1) * inset) * points + inset


def inset_of(mesh: Mesh, cells: np.ndarray) -> float:
    slopes = np.linalg.norm(mesh.barycentric_gradients[cells], axis=2).max(axis=1)
    rounding = resolution(mesh.points[mesh.cells[cells]]).max(axis=1) * slopes
    return BOUNDARY_INSET + float(rounding.max())


def approach(field: Field, points: np.ndarray, mesh: Mesh, cells: np.ndarray) -> list[np.ndarray]:
    """The data [cell, point, component] at barycentric points, just inside, and twice as far in."""
    near, corners = just_inside(points, mesh, cells), mesh.points[mesh.sorted_cells[cells]]
    places = [steps @ corners for steps in (points, near, just_inside(near, mesh, cells))]
    with np.errstate(all="ignore"):
        return [field(x.reshape(-1, mesh.dim)).reshape(*x.shape[:2], -1) for x in places]


def require_limit(
    field: Field, points: np.ndarray, mesh: Mesh, cells: np.ndarray, what: str
) -> None:
    """Refuse data with a pole at barycentric points: its value just inside would be arbitrary."""
    on, near, far = approach(field, points, mesh, cells)
    with np.errstate(all="ignore"):
        grows = np.abs(near) - np.abs(far) > JUMP_AT_BOUNDARY * np.abs(near)
    if (is_pole := (grows & ~np.isfinite(on)).any(axis=2)).any():
        place = (points @ mesh.points[mesh.sorted_cells[cells]])[is_pole][0]
        raise InputError(f"there is no finite limit of {what} at {format_point(place)}")


def typical_size(field: Field, mesh: Mesh) -> float:
    """How large the data is inside. What is tiny beside that on the boundary is noise."""
    with np.errstate(all="ignore"):
        values = np.abs(field(mesh.points[mesh.cells].mean(axis=1))).max(axis=1)
    return float(np.median(np.nan_to_num(values, posinf=0)))


def warn_if_it_jumps_at(mesh: Mesh, mask: np.ndarray, field: Field, what: str) -> None:
    """Data is taken just inside, which is not what is meant by `y >= 1` on the side y = 1."""
    for side in sides(mesh, mask & ~_is_on_slit(mesh)):
        centres = mesh.points[mesh.faces[side.faces]].mean(axis=1)
        with np.errstate(all="ignore"):
            on, inside = field(centres)[:, 0], field(side.regions.corners.mean(axis=1))[:, 0]
            size = np.abs(on) + np.abs(inside) + typical_size(field, mesh)
            jumps = np.abs(on - inside) > JUMP_AT_BOUNDARY * size
        if jumps.any():
            warnings.warn(
                f"there is a jump in {what} right at the boundary, at "
                f"{format_point(centres[jumps][0])}: the limit from inside, "
                f"{inside[jumps][0]:.6g}, is used and not {on[jumps][0]:.6g}; to select a side, "
                "leave a margin, as in y > 1 - 1e-12",
                AccuracyWarning,
                stacklevel=2,
            )
            return


def _is_on_slit(mesh: Mesh) -> np.ndarray:
    """A mask of the boundary faces that coincide with another. Data may well jump there."""
    places = np.unique(mesh.points, axis=0, return_inverse=True)[1].ravel()
    corners = np.sort(places[mesh.faces[mesh.is_boundary_face]], axis=1)
    _, which, counts = np.unique(corners, axis=0, return_inverse=True, return_counts=True)
    mask = np.zeros(len(mesh.faces), dtype=bool)
    mask[mesh.is_boundary_face] = counts[which.ravel()] > 1
    return mask
