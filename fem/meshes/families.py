"""The built-in families of meshes."""

import itertools
import math
import re
from collections.abc import Callable

import numpy as np

from absqopt import InputError

from .cutting import cut
from .labels import Label, Labelling
from .mesh import Mesh, as_mesh, mapped
from .simplices import require_room_for_mesh

LARGEST_RATIO = 1e6
# By dimension: for each axis, the names of the sides at its lower and its upper end.
SIDES = {
    2: [("left", "right"), ("bottom", "top")],
    3: [("left", "right"), ("front", "back"), ("bottom", "top")],
}


def kuhn(n: int, dim: int) -> Mesh:
    """The unit cube cut into n^dim boxes, and each into dim! simplices around its diagonal."""
    require_room_for_mesh(math.factorial(dim) * n**dim, dim, f"a mesh of {n}^{dim} boxes")
    strides = (n + 1) ** np.arange(dim)
    paths = np.array([np.cumsum([0, *order]) for order in itertools.permutations(strides)])
    cells = (_lattice(n, dim) @ strides)[:, None, None] + paths
    return _with_sides(_lattice(n + 1, dim) / n, cells.reshape(-1, dim + 1))


def square(n: int) -> Mesh:
    """`kuhn(n, 2)` with every triangle counterclockwise."""
    cells = _halved_boxes(n)
    return _with_sides(_lattice(n + 1, 2) / n, cells)


def crisscross(n: int) -> Mesh:
    """The unit square cut into n² boxes, and each along both diagonals."""
    require_room_for_mesh(4 * n**2, 2, f"a mesh of {n}^2 boxes")
    boxes = _lattice(n, 2)
    points = np.vstack([_lattice(n + 1, 2), boxes + 0.5]) / n
    ring = (boxes @ [1, n + 1])[:, None] + [0, 1, n + 2, n + 1]
    centres = np.broadcast_to((n + 1) ** 2 + np.arange(n**2)[:, None], ring.shape)
    cells = np.stack([ring, np.roll(ring, -1, axis=1), centres], axis=2)
    return _with_sides(points, cells.reshape(-1, 3))


def lshape(n: int) -> Mesh:
    """(−1, 1)² without [0, 1) × (−1, 0], cut like `square` into boxes of width 1/n."""
    cells = _halved_boxes(2 * n)
    lattice = _lattice(2 * n + 1, 2) - n
    x, y = lattice[cells[:, 0]].T
    used, kept = np.unique(cells[(x < 0) | (y >= 0)], return_inverse=True)
    return _with_sides(lattice[used] / n, kept.reshape(-1, 3), rest="reentrant")


def uncut_boxes(n: int, dim: int, slant: float = 0) -> Mesh:
    """The unit square or cube in n^dim boxes.

    Every other inner row of vertices zigzags, `slant` times the width of a box up and down.
    """
    require_room_for_mesh(4 * 6 ** (dim - 2) * n**dim, dim, f"a mesh of {n}^{dim} boxes")
    lattice, ring = _lattice(n + 1, dim), np.array([0, 1, n + 2, n + 1])
    corners = ring if dim == 2 else np.concatenate([ring, ring + (n + 1) ** 2])
    cells = (_lattice(n, dim) @ (n + 1) ** np.arange(dim))[:, None] + corners
    points, (i, j, *_) = lattice.astype(float), lattice.T
    points[:, 1] -= slant * (-1) ** i * (j % 2) * (j < n)
    return _with_sides(points / n, cells)


# A form that ends in R has its y coordinates divided by R.
FAMILIES: dict[str, Callable[[int], Mesh]] = {
    "square:N": square,
    "crisscross:N": crisscross,
    "cube:N": lambda n: kuhn(n, 3),
    "lshape:N": lshape,
    "squeezed:N:R": square,
    "obtuse:N:R": crisscross,
    "quads:N": lambda n: uncut_boxes(n, 2),
    "trapezoids:N": lambda n: uncut_boxes(n, 2, slant=1 / 4),
    "hexes:N": lambda n: uncut_boxes(n, 3),
}
FORMS = {form.partition(":")[0]: form for form in FAMILIES}


def family_member(name: str) -> Mesh:
    """The mesh that a name such as `square:8` stands for. Its family is one of `FORMS`."""
    family, *values = name.split(":")
    form = FORMS[family.lower()]
    if len(values) != form.count(":") or not re.fullmatch("0*[1-9][0-9]{0,99}", values[0]):
        raise InputError(f"{name}: write {form}, with a positive integer N")
    ratio = _ratio(name, values[1]) if len(values) > 1 else 1
    try:
        mesh = FAMILIES[form](int(values[0]))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return mesh if ratio == 1 else mapped(mesh, mesh.points / [1, ratio])


def _ratio(name: str, text: str) -> float:
    try:
        ratio = float(text)
    except ValueError:
        ratio = math.nan
    if not 1 <= ratio <= LARGEST_RATIO:
        raise InputError(f"{name}: the aspect ratio R must be a number from 1 to {LARGEST_RATIO:g}")
    return ratio


def _with_sides(points: np.ndarray, cells: np.ndarray, rest: str = "") -> Mesh:
    """With a boundary part on each side of the bounding box, and the part `rest` elsewhere."""
    mesh = cut(points, cells, points.shape[1])
    faces = mesh.faces[mesh.is_boundary_face]
    masks = {
        name: (column[faces] == end).all(axis=1)
        for column, names in zip(mesh.points.T, SIDES.get(mesh.dim, []), strict=False)
        for name, end in zip(names, (column.min(), column.max()), strict=True)
    }
    if rest:
        masks[rest] = ~np.any(list(masks.values()), axis=0)
    parts = {Label(name, None): faces[mask] for name, mask in masks.items()}
    return as_mesh(mesh, Labelling(boundary_parts=parts))


def _halved_boxes(n: int) -> np.ndarray:
    require_room_for_mesh(2 * n**2, 2, f"a mesh of {n}^2 boxes")
    return ((_lattice(n, 2) @ [1, n + 1])[:, None] + [0, 1, n + 2, 0, n + 2, n + 1]).reshape(-1, 3)


def _lattice(n: int, dim: int) -> np.ndarray:
    """The points of {0, ..., n − 1}^dim, with x running fastest."""
    return np.indices((n,) * dim).reshape(dim, -1)[::-1].T
