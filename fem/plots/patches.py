"""Functions sampled on small simplices that no two cells share, so that jumps stay."""

import itertools
from dataclasses import dataclass

import numpy as np

from absqopt import InputError

from ..meshes.mesh import Mesh
from ..reference.quadrature import simplex_rule
from ..solving.function import Function
from ..solving.quadrature.regions import lattice_simplices
from ..tolerances import ON_RIM


@dataclass(frozen=True)
class Patches:
    """`values` at `points` of the plane, on `triangles`; `outline` pairs the cells' rim points."""

    points: np.ndarray
    values: np.ndarray
    triangles: np.ndarray
    outline: np.ndarray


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


def plane_patches(function: Function, triangles: int) -> Patches:
    """A function in 2D, on about the given number of triangles or on its cells."""
    mesh, pieces = function.space.mesh, function.space.element.pieces
    nodes, local = lattice(pieces, _parts(triangles, len(mesh.cells) * len(pieces)))
    points = nodes @ mesh.points[mesh.sorted_cells]
    on_rim = np.broadcast_to(nodes < ON_RIM, (len(points), *nodes.shape))
    return _joined(points, function.on_cells(nodes)[..., 0], local, on_rim)


def section_patches(function: Function, z: float, triangles: int) -> Patches:
    """A function in 3D on the plane at height z, with the values from above where it jumps."""
    mesh = function.space.mesh
    cells, corners = _section(mesh, z)
    nodes, local = lattice(np.eye(3)[None], _parts(triangles, len(cells)))
    barycentric = nodes @ corners
    table = function.space.element.tabulate(barycentric.reshape(-1, 4))
    values = table.reshape(len(cells), len(nodes), -1) @ function.cell_coefficients[cells, :, None]
    points = barycentric @ mesh.points[mesh.sorted_cells[cells], :2]
    # A face that lies in the plane is no rim.
    on_rim = (barycentric < ON_RIM) & (corners.max(axis=1, keepdims=True) > ON_RIM)
    return _joined(points, values[..., 0], local, on_rim)


def height_of_peak(function: Function) -> float:
    mesh, nodes = function.space.mesh, simplex_rule(3, 5)[0]
    values = np.abs(function.on_cells(nodes)[..., 0])
    cell, node = np.unravel_index(values.argmax(), values.shape)
    return float(nodes[node] @ mesh.points[mesh.sorted_cells[cell], 2])


def _parts(wanted: int, present: int) -> int:
    return max(round((wanted / present) ** 0.5), 1)


def _joined(
    points: np.ndarray, values: np.ndarray, local: np.ndarray, on_rim: np.ndarray
) -> Patches:
    triangles = repeated(local, *values.shape)
    edges = triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    outline = edges[on_rim.reshape(values.size, -1)[edges].all(axis=1).any(axis=1)]
    return Patches(points.reshape(-1, 2), values.ravel(), triangles, outline)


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
