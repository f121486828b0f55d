"""Checking that the boundary meets no cell that it does not belong to.

Once neighbours lie on opposite sides of their common face, the number of cells over a point changes
only across boundary faces. So every overlap, hanging node and non-matching interface shows as a
boundary face that meets some other cell.
"""

import enum
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from absqopt import InputError

from .geometry import depths, distances_to_boundary, inward_normals
from .listing import Listing
from .search import simplices_near_boxes
from .simplices import Simplices
from .tolerances import NARROW, TOUCHING


class Fault(enum.IntEnum):
    """In the order in which they are reported: an earlier fault often causes the later ones."""

    OVERLAP = enum.auto()
    HANGING_NODE = enum.auto()
    MISMATCH = enum.auto()
    NARROW_GAP = enum.auto()


@dataclass(frozen=True)
class Scales:
    """The lengths that tolerances are relative to.

    They are the smallest height of each cell, the smallest of these around each point, and the
    least length that the coordinates of each point resolve.
    """

    cell_heights: np.ndarray
    point_heights: np.ndarray
    point_rounding: np.ndarray


def require_free_boundary(
    mesh: Simplices, listing: Listing, scales: Scales, place: np.ndarray
) -> None:
    """Points with the same `place` face each other across a slit, and may touch."""
    faces = np.flatnonzero(mesh.is_boundary_face)
    corners = mesh.points.take(mesh.sorted_cells, axis=0)
    rounding = scales.point_rounding[mesh.cells].max(axis=1)
    reach = NARROW * scales.cell_heights + rounding
    faults: list[tuple[Fault, str]] = []
    ends = mesh.points[mesh.faces[faces]]
    for cell, box in simplices_near_boxes(corners, reach, ends.min(axis=1), ends.max(axis=1)):
        foreign = mesh.face_sides[faces[box], 0] // (mesh.dim + 1) != cell
        pairs = _Pairs(mesh, listing, scales, place, faces[box[foreign]], cell[foreign])
        faults += [*pairs.vertex_faults(), *pairs.face_faults(TOUCHING), *pairs.face_faults(NARROW)]
        if any(fault == Fault.OVERLAP for fault, _ in faults):
            break
    if faults:
        fault, message = min(faults, key=lambda found: found[0])
        if fault != Fault.NARROW_GAP:
            raise InputError(message)
        listing.notes.append(
            f"a very narrow gap is taken as part of the boundary: {message}. If they should "
            "touch, the mesh has an open seam or a hanging node there, and its constants are wrong"
        )


class _Pairs:
    """Boundary faces, each with a cell near it that is not its own."""

    def __init__(
        self,
        mesh: Simplices,
        listing: Listing,
        scales: Scales,
        place: np.ndarray,
        face: np.ndarray,
        cell: np.ndarray,
    ) -> None:
        self.mesh, self.listing, self.scales, self.cell = mesh, listing, scales, cell
        self.owner, self.side = np.divmod(mesh.face_sides[face, 0], mesh.dim + 1)
        self.vertices = mesh.faces[face]
        self.depth = self._depths(self.vertices, cell)
        self.is_shared = (place[self.vertices, None] == place[mesh.cells[cell, None]]).any(axis=2)
        both = np.hstack([self.vertices, mesh.cells[cell]])
        self.rounding = scales.point_rounding[both].max(axis=1)

    def vertex_faults(self) -> Iterator[tuple[Fault, str]]:
        """The vertex of a face that is closest to a cell it does not belong to, if too close."""
        scales = self.scales
        size = np.minimum(scales.point_heights[self.vertices], scales.cell_heights[self.cell, None])
        depth = self.depth.min(axis=1)
        close = ~self.is_shared & (depth >= -NARROW * size - self.rounding[:, None])
        close &= self.vertices < len(self.mesh.uncut.points)  # the centre of a face is no node
        if not close.any():
            return
        pair = np.nonzero(close)[0]
        vertex, cell = self.vertices[close], self.cell[pair]
        corners = self.mesh.points[self.mesh.cells[cell]]
        distance = distances_to_boundary(self.mesh.points[vertex], corners)
        gap = np.where(depth[close] >= 0, 0, distance - self.rounding[pair]) / size[close]
        worst = gap.argmin()
        point, other = self.listing.point(vertex[worst]), self.listing.cell(cell[worst])
        if gap[worst] <= TOUCHING:
            message = f"hanging node: {point} lies on {other} but is none of its vertices"
            yield Fault.HANGING_NODE, message
        elif gap[worst] <= NARROW:
            yield Fault.NARROW_GAP, f"{point} is {distance[worst]:.2g} from {other}"

    def face_faults(self, closeness: float) -> Iterator[tuple[Fault, str]]:
        """A face that cuts through a cell, or lies on one of its faces without matching it."""
        heights = self.scales.cell_heights
        tolerance = closeness * np.minimum(heights[self.cell], heights[self.owner]) + self.rounding
        lowest, highest = self.depth.min(axis=2), self.depth.max(axis=2)
        is_level = np.maximum(highest, -lowest) <= tolerance[:, None]
        reaches_in = (is_level | (highest > 2 * tolerance[:, None])).all(axis=1)
        # A face that lies in two of the cell's planes can only meet the tip of a thin cell.
        pair = np.flatnonzero(reaches_in & (is_level.sum(axis=1) <= 1))
        tolerance, is_level = tolerance[pair], is_level[pair]

        # The planes of the face's own cell separate most of the remaining pairs.
        back = self._depths(self.mesh.cells[self.cell[pair]], self.owner[pair])
        is_own = self.side[pair, None] == np.arange(self.mesh.dim + 1)
        across = back[is_own]
        lies_on = is_level.any(axis=1)
        straddles = np.minimum(across.max(axis=1), -across.min(axis=1)) > tolerance
        is_outside = lies_on & (across.sum(axis=1) < 0)
        meets = (lies_on | straddles) & (is_own | (back.max(axis=2) > 0)).all(axis=1)
        meets &= ~(is_outside & self.is_shared[pair].all(axis=1))
        if not meets.any():
            return
        depth = self.depth[pair[meets]] / tolerance[meets, None, None]
        # In units of the tolerance, a face overlaps a cell if it reaches more than 2 into it. A
        # plane that holds the face must not limit that depth, so it gets a larger value.
        depth[is_level[meets]] = 3
        meets[meets] = _greatest_depth(depth) > 2

        for found in pair[meets & ~is_outside][:1] if closeness == TOUCHING else ():
            yield Fault.OVERLAP, f"overlapping cells: {self._cells(found)} cover the same ground"
        for found in pair[meets & is_outside][:1]:
            if closeness == TOUCHING:
                message = f"{self._cells(found)} touch along faces that do not match"
                yield Fault.MISMATCH, f"non-matching interface: {message}"
            else:
                yield Fault.NARROW_GAP, f"{self._cells(found)} nearly touch"

    def _cells(self, pair: int) -> str:
        return f"{self.listing.cell(self.owner[pair])} and {self.listing.cell(self.cell[pair])}"

    def _depths(self, vertices: np.ndarray, cells: np.ndarray) -> np.ndarray:
        distinct, which = np.unique(cells, return_inverse=True)
        corners = self.mesh.points[self.mesh.sorted_cells[distinct]]
        return depths(self.mesh.points[vertices], corners[which], inward_normals(corners)[which])


def _greatest_depth(depth: np.ndarray) -> np.ndarray:
    """How deep each face reaches into its cell: max over convex weights w of min_i (depth w)_i.

    At the maximum, k weights are nonzero and k planes are equally far, so all such choices are
    tried. Each trial is a point of the face, so rounding cannot invent an overlap.
    """
    count, planes, corners = depth.shape
    greatest = depth.min(axis=1).max(axis=1)
    for k in range(2, corners + 1):
        for columns in itertools.combinations(range(corners), k):
            part = depth[:, :, columns]
            for first, *rows in itertools.combinations(range(planes), k):
                system = np.concatenate(
                    [np.ones((count, 1, k)), part[:, rows] - part[:, [first]]], 1
                )
                system[np.linalg.det(system) == 0] = np.eye(k)
                weights = np.abs(np.linalg.solve(system, np.eye(k)[0])) + np.finfo(float).tiny
                weights /= weights.sum(axis=1, keepdims=True)
                greatest = np.fmax(greatest, np.einsum("pij,pj->pi", part, weights).min(axis=1))
    return greatest
