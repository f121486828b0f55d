"""The tile of a periodic mesh, and blocks of its copies."""

import itertools
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from absqopt import InputError
from absqopt.toolkit import real_array

from ..meshes.families import FORMS, family_member, kuhn, square, uncut_boxes
from ..meshes.labels import Labelling
from ..meshes.mesh import Mesh, mapped, unchecked_cut_mesh
from ..meshes.reading import read_mesh
from ..meshes.topology import component_labels
from .tolerances import SAME_NORMAL, SAME_VERTEX

Pattern: TypeAlias = str | os.PathLike[str] | Mesh
PATTERNS = (
    "square",
    "crisscross",
    "equilateral",
    "squeezed:R",
    "obtuse:R",
    "cube",
    "quads",
    "trapezoids",
    "hexes",
)
FAMILIES = {*FORMS, "equilateral"}


@dataclass(frozen=True, eq=False)
class Tile:
    """A mesh whose copies, shifted by integer combinations of the rows of `periods`, fit."""

    mesh: Mesh
    periods: np.ndarray

    @cached_property
    def _vertex_copies(self) -> tuple[np.ndarray, np.ndarray]:
        """For each vertex the first one of which it is a copy, and the shift between the two."""
        points, count = self.mesh.uncut.points, len(self.mesh.uncut.points)
        reach = SAME_VERTEX / np.linalg.norm(self.mesh.barycentric_gradients, axis=2).max()
        coordinates = (points - points[0]) @ np.linalg.inv(self.periods)
        folded = (coordinates % 1) @ self.periods
        around = np.array(list(itertools.product((-1, 0, 1), repeat=self.mesh.dim))) @ self.periods
        images = KDTree((folded + around[:, None]).reshape(-1, self.mesh.dim))
        pairs = KDTree(folded).sparse_distance_matrix(images, reach, output_type="ndarray")
        labels = component_labels(pairs["i"], pairs["j"] % count, count)
        _, firsts, kinds = np.unique(labels, return_index=True, return_inverse=True)
        first = firsts[kinds]
        return first, np.rint(coordinates - coordinates[first]).astype(np.int64)

    @property
    def periods_text(self) -> str:
        rows = (", ".join(f"{x:.6g}" for x in row) for row in self.periods.round(14) + 0.0)
        return " and ".join(f"({row})" for row in rows)

    def halved(self) -> "Tile":
        return Tile(mapped(self.mesh, self.mesh.points / 2), self.periods / 2)

    def block(self, count: int) -> Mesh:
        """count^d copies, numbered tile after tile with the first period running fastest.

        That gives each node the lowest-numbered cell that it has in the built-in families. The
        vertices are numbered so that all copies of a cell list theirs in the same order.
        """
        (first, shifts), cells, d = self._vertex_copies, self.mesh.uncut.cells, self.mesh.dim
        places = tile_places(count, d)
        shifted = places[:, None] + shifts
        originals = np.broadcast_to(first[:, None], (*shifted.shape[:2], 1))
        keys = np.concatenate([shifted[..., ::-1], originals], axis=2).reshape(-1, d + 1)
        keys, numbers = np.unique(keys, axis=0, return_inverse=True)
        points = self.mesh.points[keys[:, -1]] + keys[:, -2::-1] @ self.periods
        copies = np.where(cells < 0, -1, numbers.reshape(len(places), -1)[:, cells])
        block = unchecked_cut_mesh(points, copies.reshape(-1, cells.shape[1]))
        starts = len(self.mesh.cells) * np.arange(len(places))[:, None]
        regions = self.mesh.labelling.regions
        block.labelling = Labelling({label: (starts + regions[label]).ravel() for label in regions})
        return block


def tile_places(count: int, dim: int) -> np.ndarray:
    """The positions of the tiles of a block, in the order of their numbers."""
    return np.indices((count,) * dim).reshape(dim, -1)[::-1].T


def tile_of(pattern: Pattern, periods: Any = None, *, smallest: bool = True) -> Tile:
    """`smallest` replaces the member of a family by the least one that repeats."""
    smallest, family = smallest and periods is None, _family_of(pattern)
    if family == "lshape" and not smallest:
        raise InputError(f"{pattern} is no tile, since its copies leave gaps; use square:N")
    mesh = mesh_of_pattern(pattern, smallest)
    tile = Tile(mesh, _periods_of_sides(mesh) if periods is None else _checked(periods, mesh.dim))
    if not (family and smallest):
        _require_fit(tile)
    return tile


def mesh_of_pattern(pattern: Pattern, smallest: bool) -> Mesh:
    if _family_of(pattern):
        return _family_tile(str(pattern), smallest)
    if isinstance(pattern, str) and pattern.isidentifier() and not os.path.exists(pattern):
        raise InputError(
            f"{pattern}: no such file or pattern; the patterns are {', '.join(PATTERNS)}"
        )
    return pattern if isinstance(pattern, Mesh) else read_mesh(pattern)


def _family_of(pattern: Pattern) -> str | None:
    name = pattern.partition(":")[0].lower() if isinstance(pattern, str) else None
    return name if name in FAMILIES else None


def tile_like(mesh: Mesh) -> Tile:
    """The pattern that fills the first cell of a mesh as it is refined."""
    cell, d = mesh.uncut.cells[0], mesh.dim
    corners = mesh.points[cell[cell >= 0]]
    if len(corners) not in (d + 1, 2**d):
        raise InputError("refinement makes a pattern only in simplices and boxes")
    box = kuhn(1, d) if len(corners) == d + 1 else uncut_boxes(1, d)
    model = box.points[box.uncut.cells[0]]
    periods = np.linalg.lstsq(model - model.mean(axis=0), corners - corners.mean(axis=0))[0]
    return Tile(mapped(box, box.points @ periods), periods)


def _family_tile(name: str, smallest: bool) -> Mesh:
    family, *values = name.lower().split(":")
    form, least = FORMS.get(family, "equilateral:N"), "2" if family == "trapezoids" else "1"
    if len(values) == form.count(":") - 1:
        values = [least, *values]
    if len(values) != form.count(":") or not values[0].isdecimal() or not values[0].strip("0"):
        raise InputError(
            f"{name}: write {form.replace(':N', '')}, or {form} with a positive integer N"
        )
    if smallest:
        family, values[0] = "square" if family == "lshape" else family, least
    if family != "equilateral":
        return family_member(":".join([family, *values]))
    boxes = square(int(values[0]))
    return mapped(boxes, boxes.points @ [[1, 0], [-0.5, 0.75**0.5]])


def _periods_of_sides(mesh: Mesh) -> np.ndarray:
    """The edges of the parallelogram or parallelepiped that the mesh fills, but for holes."""
    is_outer = mesh.boundary_component == mesh.boundary_component[_outermost_face(mesh)]
    normals = mesh.barycentric_gradients.reshape(-1, mesh.dim)[mesh.face_sides[is_outer, 0]]
    normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    sides = []
    while len(normals):
        sides.append(normals[0])
        across = normals - np.outer(normals @ normals[0], normals[0])
        normals = normals[np.linalg.norm(across, axis=1) > SAME_NORMAL]
    if len(sides) != mesh.dim:
        raise InputError(
            "the tile is no parallelogram or parallelepiped, so its periods must be given "
            "(periods=..., or --period once for each)"
        )
    edges = np.linalg.inv(sides).T * np.ptp(mesh.points @ np.transpose(sides), axis=0)[:, None]
    # The first period is the one nearest to the x axis, and so on.
    cosines = np.abs(edges) / np.linalg.norm(edges, axis=1, keepdims=True)
    order = max(itertools.permutations(range(mesh.dim)), key=lambda o: cosines[list(o)].trace())
    edges = edges[list(order)]
    return edges * np.where(edges.diagonal() < 0, -1, 1)[:, None] + 0.0


def _outermost_face(mesh: Mesh) -> int:
    is_at_vertex = (mesh.faces == mesh.points[:, 0].argmin()).any(axis=1)
    return int((is_at_vertex & mesh.is_boundary_face).argmax())


def _checked(periods: Any, dim: int) -> np.ndarray:
    try:
        vectors = np.array(real_array(periods, "the periods"))
    except ValueError:  # rows of different lengths
        vectors = np.zeros(0)
    if vectors.shape != (dim, dim) or np.linalg.matrix_rank(vectors) < dim:
        raise InputError(f"the periods must be {dim} independent vectors of {dim} numbers each")
    return vectors


def _require_fit(tile: Tile) -> None:
    block = tile.block(3)
    try:
        checked = Mesh(block.uncut.points, block.uncut.cells)
    except InputError as error:
        cause = f"in a block of them, {error}"
    else:
        has_all_cells = len(checked.cells) == len(block.cells)
        if has_all_cells and checked.holes == 3**block.dim * tile.mesh.holes:
            return
        cause = "they leave gaps or cover each other"
    raise InputError(
        f"the copies of the tile do not fit together with the periods {tile.periods_text}: {cause}"
    )
