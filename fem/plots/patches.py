"""Functions sampled on small simplices that no two cells share, so that jumps stay."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from absqopt import InputError

from ..meshes.mesh import Mesh
from ..meshes.topology import find_rows
from ..reference.quadrature import simplex_rule
from ..solving.function import Function
from ..solving.quadrature.regions import lattice_simplices
from ..tolerances import ON_RIM


@dataclass(frozen=True)
class Patches:
    """A row of `values` at each of `points`, on `triangles`.

    `is_rim[t, i]` tells whether an edge of a cell runs from corner i of triangle t to the next.
    """

    points: np.ndarray
    values: np.ndarray
    triangles: np.ndarray
    is_rim: np.ndarray
    cell_count: int

    @property
    def heights(self) -> np.ndarray:
        """The values of a scalar function, or the lengths of those of a field."""
        is_scalar = self.values.shape[1] == 1
        return self.values[:, 0] if is_scalar else np.linalg.norm(self.values, axis=1)


def require_drawable(item: object) -> Mesh:
    if not isinstance(item, Function | Mesh):
        raise InputError(f"a fem.Function or a fem.Mesh is needed, not {type(item).__name__}")
    mesh = item if isinstance(item, Mesh) else item.space.mesh
    if mesh.dim > 3:
        raise InputError(f"only 2D and 3D can be shown, but the mesh is {mesh.dim}D")
    return mesh


def lattice(pieces: np.ndarray, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """Barycentric points and simplices that cut each edge of each piece into `parts`."""
    corners = pieces.shape[1]
    whole = lattice_simplices(corners - 1, parts).reshape(-1, corners)
    nodes, simplices = np.unique(whole, axis=0, return_inverse=True)
    simplices = simplices.ravel() + len(nodes) * np.arange(len(pieces))[:, None]
    return (nodes / parts @ pieces).reshape(-1, corners), simplices.reshape(-1, corners)


def repeated(simplices: np.ndarray, copies: int, stride: int) -> np.ndarray:
    return (simplices + stride * np.arange(copies)[:, None, None]).reshape(-1, simplices.shape[1])


def sampled(function: Function, barycentric: np.ndarray, order: int = 0) -> np.ndarray:
    """[K, q, i, c] is derivative c of component i at the points q of cell K."""
    return np.stack([part.on_cells(barycentric, order) for part in function.components], axis=2)


def plane_patches(function: Function, triangles: int) -> Patches:
    """A function in 2D, on about the given number of triangles or on its cells."""
    count, pieces = len(function.space.mesh.cells), function.space.element.pieces
    cells, corners = np.repeat(np.arange(count), len(pieces)), np.tile(pieces, (count, 1, 1))
    return _patches_on(function, cells, corners, triangles)


def section_patches(function: Function, z: float, triangles: int) -> Patches:
    """A function in 3D on the plane at height z, with the values from above where it jumps."""
    patches = _patches_on(function, *_section(function.space.mesh, z), triangles)
    return replace(patches, points=patches.points[:, :2])


def skin_patches(function: Function, triangles: int) -> Patches:
    """A function in 3D on the boundary."""
    mesh = function.space.mesh
    local = np.array(list(itertools.combinations(range(4), 3)))
    faces = mesh.sorted_cells[:, local].reshape(-1, 3)
    cells, side = np.divmod(find_rows(faces, mesh.faces[mesh.is_boundary_face]), 4)
    return _patches_on(function, cells, np.eye(4)[local[side]], triangles)


def height_of_peak(function: Function) -> float:
    mesh, nodes = function.space.mesh, simplex_rule(3, 5)[0]
    values = np.linalg.norm(sampled(function, nodes)[..., 0], axis=2)
    cell, node = np.unravel_index(values.argmax(), values.shape)
    return float(nodes[node] @ mesh.points[mesh.sorted_cells[cell], 2])


def _patches_on(function: Function, cells: np.ndarray, corners: np.ndarray, count: int) -> Patches:
    """On about `count` parts of triangles that have the barycentric `corners` in their `cells`."""
    mesh, parts = function.space.mesh, function.components
    nodes, local = lattice(np.eye(3)[None], max(round((count / len(cells)) ** 0.5), 1))
    barycentric, triangles = nodes @ corners, repeated(local, len(cells), len(nodes))
    points = (barycentric @ mesh.points[mesh.sorted_cells[cells]]).reshape(-1, mesh.dim)
    table = parts[0].space.element.tabulate(barycentric.reshape(len(points), -1))
    coefficients = np.stack([part.cell_coefficients[cells] for part in parts], axis=2)
    values = (table.reshape(len(cells), len(nodes), -1) @ coefficients).reshape(len(points), -1)
    # A triangle that lies in a face has its rim at the edges of that face.
    lies_in = corners.max(axis=1, keepdims=True) <= ON_RIM
    on_rim = (barycentric < ON_RIM) & ~lies_in & _is_uncut(mesh, cells, lies_in[:, 0])
    on_rim = on_rim.reshape(len(points), -1)[triangles]
    is_rim = (on_rim & np.roll(on_rim, -1, axis=1)).any(axis=2)
    return Patches(points, values, triangles, is_rim, len(np.unique(mesh.uncut.parents[cells])))


def _is_uncut(mesh: Mesh, cells: np.ndarray, left_out: np.ndarray) -> np.ndarray:
    """[K, 0, i]: whether the side opposite to vertex i is older than the cut, in K or in a face.

    The cut adds centres, which are the last points. Only the side opposite to the last one is old.
    """
    vertices = np.where(left_out, -1, mesh.sorted_cells[cells])[:, None]
    last = vertices.max(axis=2, keepdims=True)
    return (last < len(mesh.uncut.points)) | (vertices == last)


def _section(mesh: Mesh, z: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells and barycentric corners of triangles that tile the cut."""
    heights = mesh.points[mesh.sorted_cells, 2] - z
    above = heights > 0 if heights.max() > 0 else heights >= 0
    cells, corners = [], []
    for pattern in itertools.product((False, True), repeat=4):
        chosen = np.flatnonzero((above == pattern).all(axis=1))
        edges = [(i, j) for i in range(4) for j in range(4) if pattern[i] > pattern[j]]
        if edges:
            high, low = np.array(edges).T
            tops, bottoms = heights[chosen][:, high], heights[chosen][:, low]
            shares = tops / (tops - bottoms)
            cuts = np.eye(4)[high] + shares[..., None] * (np.eye(4)[low] - np.eye(4)[high])
            # Of four cuts, the middle two are opposite corners of the quadrilateral.
            for first in range(len(edges) - 2):
                cells.append(chosen)
                corners.append(cuts[:, first : first + 3])
    if not any(map(len, cells)):
        raise InputError(f"the plane z = {z:.12g} misses the domain")
    return np.concatenate(cells), np.concatenate(corners)
