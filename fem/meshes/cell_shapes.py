"""The shapes of cells, and how each is cut into simplices or split into smaller cells.

The dimension and the number of vertices tell the shape. A polygon lists its vertices around it. A
pyramid lists its base and then its apex; a prism or hexahedron its bottom, and then the vertices
above those. In an array of several shapes, short rows end in -1.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from .topology import find_rows

# The mean of some vertices of a cell, and a part of the cell that has such points as its vertices.
Node: TypeAlias = tuple[int, ...]
Part: TypeAlias = list[Node]

NAMES = {
    (2, 3): "triangles",
    (2, 4): "quadrilaterals",
    (3, 4): "tetrahedra",
    (3, 5): "pyramids",
    (3, 6): "prisms",
    (3, 8): "hexahedra",
}
# By the number of vertices of a solid. All faces run the same way round, seen from outside.
FACES: dict[int, list[Node]] = {
    4: [(2, 1, 0), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
    5: [(3, 2, 1, 0), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(2, 1, 0), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(3, 2, 1, 0), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
# Of a simplex. Its vertices come first, then the midpoints of its edges in lexicographic order.
CHILDREN = {
    2: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [5, 4, 3]],
    3: [
        [0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3],
        [4, 5, 6, 8], [4, 5, 7, 8], [5, 6, 8, 9], [5, 7, 8, 9],
    ],
}  # fmt: skip


def shape_name(dim: int, vertex_count: int) -> str:
    return NAMES.get((dim, vertex_count), "polygons" if dim == 2 else "simplices")


def local_faces(dim: int, vertex_count: int) -> list[Node]:
    if dim == 2:
        return _around(range(vertex_count))
    return FACES[vertex_count] if dim == 3 else list(itertools.combinations(range(dim + 1), dim))


def simplices_of(dim: int, vertex_count: int) -> list[Part]:
    """The cut at the centres of the cell and its faces. All parts have the same orientation."""
    whole = tuple(range(vertex_count))
    if vertex_count == dim + 1:
        return [[(i,) for i in whole]]
    sides: list[Part] = []
    for face in local_faces(dim, vertex_count):
        if len(face) == dim:
            sides.append([(i,) for i in face])
        else:
            sides += [[(i,), (j,), face] for i, j in _around(face)]
    return [[*side, whole] for side in sides]


def children_of(dim: int, vertex_count: int) -> list[Part]:
    """The cells that halve every edge. Polygons give quadrilaterals, pyramids also tetrahedra."""
    whole = tuple(range(vertex_count))
    if vertex_count == dim + 1:
        nodes = [*itertools.combinations(whole, 1), *itertools.combinations(whole, 2)]
        return [[nodes[i] for i in child] for child in CHILDREN[dim]]
    if dim == 2:
        edges = _around(whole)
        return [[(i,), edges[i], whole, edges[i - 1]] for i in whole]
    if vertex_count == 5:
        base, waist = whole[:4], [(i, 4) for i in range(4)]
        corners = [[*child, top] for child, top in zip(children_of(2, 4), waist, strict=True)]
        gaps = [[(i, j), base, waist[i], waist[j]] for i, j in _around(base)]
        return [*corners, [*waist, (4,)], [*waist, base], *gaps]
    children = []
    for bottom in children_of(2, vertex_count // 2):
        top = [tuple(i + vertex_count // 2 for i in node) for node in bottom]
        middle = [below + above for below, above in zip(bottom, top, strict=True)]
        children += [bottom + middle, middle + top]
    return children


def _around(ring: Sequence[int]) -> list[Node]:
    return list(itertools.pairwise([*ring, ring[0]]))


def by_shape(cells: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each shape the indices of its cells, and their vertices."""
    counts = (cells >= 0).sum(axis=1)
    for count in np.flatnonzero(np.bincount(counts)):
        indices = np.flatnonzero(counts == count)
        yield indices, cells[indices, :count]


def padded(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """The rows of all blocks in one array."""
    width = max(block.shape[1] for block in blocks)
    return np.vstack(
        [
            np.pad(block, ((0, 0), (0, width - block.shape[1])), constant_values=-1)
            for block in blocks
        ]
    )


def are_faces(rows: np.ndarray, cells: np.ndarray, dim: int) -> np.ndarray:
    """Which `rows` of vertices are faces of one of the `cells`. Rows may hold any integers."""
    near = cells[np.isin(cells, rows[rows >= 0]).sum(axis=1) >= dim]
    faces = [block[:, f] for _, block in by_shape(near) for f in local_faces(dim, block.shape[1])]
    found = ((rows >= -1) & (rows <= cells.max())).all(axis=1)
    both = np.sort(padded([rows[found], *faces]), axis=1) + 1
    found[found] = find_rows(both[found.sum() :], both[: found.sum()]) >= 0
    return found
