"""Boundary faces as regions over which data is integrated."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from absqopt import AccuracyWarning, InputError

from ..expressions.fields import Field
from ..meshes.geometry import format_point
from ..meshes.mesh import Mesh
from ..reference.tensors import tensor_power
from .quadrature.regions import Regions
from .quadrature.sampling import Approach
from .tolerances import JUMP_AT_BOUNDARY


@dataclass(frozen=True)
class Side:
    """Boundary `faces` that are opposite to the same local `vertex` of their `cells`.

    A cell has at most one of them, so the integrals of a cell are those of its face. They are part
    of the faces in the mask `whole`.
    """

    mesh: Mesh
    vertex: int
    cells: np.ndarray
    faces: np.ndarray
    whole: np.ndarray

    @property
    def regions(self) -> Regions:
        corners = np.delete(np.eye(self.mesh.dim + 1), self.vertex, axis=0)
        zeros, measures = np.zeros(len(self.cells)), self.mesh.face_measures[self.faces]
        return Regions(
            self.mesh, self.cells, zeros.astype(int), corners[None], measures, zeros, True
        )

    def outward(self, order: int, factors: np.ndarray | None = None) -> np.ndarray:
        """For every cell of the mesh, the row that takes D^order v to ∂_n^order v on this face.

        There may be a factor for each face of the mesh.
        """
        inward = self.mesh.barycentric_gradients[:, self.vertex, None]
        rows = tensor_power(-inward / np.linalg.norm(inward, axis=2, keepdims=True), order)
        if factors is None:
            return rows
        return rows * factors[self.mesh.cell_faces[:, self.vertex], None, None]


def sides(mesh: Mesh, mask: np.ndarray) -> Iterator[Side]:
    """The boundary faces of a mask."""
    whole = mask & mesh.is_boundary_face
    faces = np.flatnonzero(whole)
    cells, vertices = np.divmod(mesh.face_sides[faces, 0], mesh.dim + 1)
    for vertex in np.unique(vertices).tolist():
        yield Side(mesh, vertex, cells[vertices == vertex], faces[vertices == vertex], whole)


def limits_at(
    field: Field, points: np.ndarray, mesh: Mesh, cells: np.ndarray, what: str
) -> np.ndarray:
    """The limits [cell, point, component] from inside at barycentric points. Poles are refused."""
    data = Approach(field, points, mesh, cells)
    with np.errstate(all="ignore"):
        grows = np.abs(data.near) - np.abs(data.far) > JUMP_AT_BOUNDARY * np.abs(data.near)
    if (is_pole := (grows & ~np.isfinite(data.on)).any(axis=2)).any():
        place = format_point(data.places[is_pole][0])
        raise InputError(f"there is no finite limit of {what} at {place}")
    if (is_undefined := ~np.isfinite(data.limits).all(axis=2)).any():
        place = format_point(data.places[is_undefined][0])
        raise InputError(f"{what} is not a finite real number at {place}")
    return data.limits


def typical_size(field: Field, mesh: Mesh, faces: np.ndarray) -> float:
    """How large the data is inside, or on these faces. What is tiny beside that is noise."""
    with np.errstate(all="ignore"):
        inside, outside = (
            np.nan_to_num(np.abs(field(mesh.points[rows].mean(axis=1))).max(axis=1), posinf=0)
            for rows in (mesh.cells, mesh.faces[faces])
        )
    median = np.quantile(inside, 0.5, weights=mesh.volumes, method="inverted_cdf")
    return float(max(median, np.average(outside, weights=mesh.face_measures[faces])))


def warn_if_it_jumps_at(mesh: Mesh, mask: np.ndarray, field: Field, what: str) -> None:
    """Data is taken just inside, which is not what is meant by `y >= 1` on the side y = 1."""
    for side in sides(mesh, mask & ~_is_on_slit(mesh)):
        data = Approach(field, side.regions.shapes.mean(axis=1), mesh, side.cells)
        on, inside = data.on, data.limits
        with np.errstate(all="ignore"):
            size = np.abs(on) + np.abs(inside) + typical_size(field, mesh, side.whole)
            jumps = np.abs(on - inside) > JUMP_AT_BOUNDARY * size
        if jumps.any():
            warnings.warn(
                f"there is a jump in {what} right at the boundary, at "
                f"{format_point(data.places[jumps.any(axis=2)][0])}: the limit from inside, "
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
