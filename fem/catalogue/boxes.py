"""Affine coordinates on quadrilaterals and hexahedra."""

import numpy as np

import fem

# The vertices of [−1, 1]^d, in the order in which a mesh lists them.
SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
CORNERS = {2: np.array(SQUARE), 3: np.array([(*xy, z) for z in (-1, 1) for xy in SQUARE])}


def box_coordinates(x: np.ndarray, cell: fem.Cell) -> np.ndarray:
    """ξ, η and in 3D ζ, whose axes join the centres of opposite faces, from −1 to 1."""
    return np.linalg.solve(_axes(cell.vertices), x[..., None])[..., 0].T


def skewness(vertices: np.ndarray) -> np.ndarray:
    """How far, in these coordinates, each cell is from a parallelogram or parallelepiped."""
    vertices = vertices - vertices.mean(axis=1, keepdims=True)
    coordinates = np.linalg.solve(_axes(vertices), vertices.mT).mT
    return np.abs(coordinates - CORNERS[vertices.shape[2]]).max(axis=(1, 2))


def _axes(vertices: np.ndarray) -> np.ndarray:
    return vertices.mT @ CORNERS[vertices.shape[2]] / vertices.shape[1]
