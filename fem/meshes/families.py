"""The built-in families of meshes."""

import itertools

import numpy as np

from .mesh import Mesh


def kuhn(n: int, dim: int) -> Mesh:
    strides = (n + 1) ** np.arange(dim)
    points = np.indices((n + 1,) * dim).reshape(dim, -1)[::-1].T / n
    boxes = np.indices((n,) * dim).reshape(dim, -1)[::-1].T @ strides
    paths = np.array([np.cumsum([0, *order]) for order in itertools.permutations(strides)])
    return Mesh(points, (boxes[:, None, None] + paths).reshape(-1, dim + 1))
