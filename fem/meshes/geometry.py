"""Geometry of many simplices at once. `corners[K, i]` is the i-th corner of simplex K."""

import itertools
from collections.abc import Iterable

import numpy as np

from .tolerances import EPSILON, ROUNDINGS


def determinants(matrices: np.ndarray) -> np.ndarray:
    """For 2 × 2 matrices by the formula. NumPy goes through a logarithm, which costs digits."""
    if matrices.shape[1] != 2:
        return np.linalg.det(matrices)
    return matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]


def inverses(matrices: np.ndarray) -> np.ndarray:
    """For 2 × 2 matrices by the formula, which keeps their zeros exact and so stencils sparse."""
    if matrices.shape[1] != 2:
        return np.linalg.inv(matrices)
    adjugates = matrices[:, ::-1, ::-1].transpose(0, 2, 1) * np.array([[1.0, -1.0], [-1.0, 1.0]])
    return adjugates / determinants(matrices)[:, None, None]


def unit_roundoff(points: np.ndarray) -> float:
    """That of the type in which the points were given."""
    return max(float(np.finfo(points.dtype).eps), EPSILON) if points.dtype.kind == "f" else EPSILON


def resolution(points: np.ndarray, epsilon: float = EPSILON) -> np.ndarray:
    """For each point the smallest length that its coordinates can tell from zero."""
    return ROUNDINGS * epsilon * np.abs(points).max(axis=-1)


def simplex_diameters(corners: np.ndarray) -> np.ndarray:
    squares = np.zeros(len(corners))
    for first, second in itertools.combinations(range(corners.shape[1]), 2):
        edge = corners[:, first] - corners[:, second]
        np.maximum(squares, np.einsum("kx,kx->k", edge, edge), out=squares)
    return np.sqrt(squares)


def inward_normals(corners: np.ndarray) -> np.ndarray:
    """[K, i] is the unit normal of the face opposite to corner i, pointing into K."""
    # Minus the sum of the other gradients would give the first one too, but cancels on needles.
    first = inverses(corners[:, :-1] - corners[:, -1:])[:, :, :1]
    others = inverses(corners[:, 1:] - corners[:, :1])
    gradients = np.concatenate([first, others], axis=2).transpose(0, 2, 1)
    return gradients / np.linalg.norm(gradients, axis=2, keepdims=True)


def depths(points: np.ndarray, corners: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """[K, i, j] is the distance of `points[K, j]` from the plane of face i, positive inside K."""
    origin = corners[:, :1]
    result = normals @ (points - origin).transpose(0, 2, 1)
    # The first corner lies on every face but the first.
    result[:, 0] = np.einsum("kx,kjx->kj", normals[:, 0], points - corners[:, 1:2])
    return result


def distances_to_boundary(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """The distance of `points[K]` from the boundary of simplex K."""
    nearest = np.linalg.norm(corners - points[:, None], axis=2).min(axis=1)
    for size in range(2, corners.shape[1]):
        for first, *others in itertools.combinations(range(corners.shape[1]), size):
            spans = (corners[:, others] - corners[:, [first]]).transpose(0, 2, 1)
            offset = (points - corners[:, first])[:, :, None]
            basis, triangle = np.linalg.qr(spans)
            along = basis.transpose(0, 2, 1) @ offset
            weights = np.linalg.solve(triangle, along)[:, :, 0]
            within = (weights.min(axis=1) >= 0) & (weights.sum(axis=1) <= 1)
            distance = np.linalg.norm(offset - basis @ along, axis=(1, 2))
            nearest[within] = np.minimum(nearest, distance)[within]
    return nearest


def format_point(point: Iterable[float]) -> str:
    # Twelve digits tell map coordinates apart and hide the rounding of the last ones.
    return "(" + ", ".join(f"{x + 0.0:.12g}" for x in point) + ")"
