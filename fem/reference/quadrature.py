"""Quadrature rules on a simplex of any dimension."""

import contextlib
from functools import cache

import modepy
import numpy as np

Rule = tuple[np.ndarray, np.ndarray]  # barycentric points, and positive weights of sum 1


@cache
def simplex_rule(dim: int, degree: int) -> Rule:
    """A rule for the mean value that is exact up to `degree`."""
    if dim in (2, 3):
        with contextlib.suppress(modepy.QuadratureRuleUnavailable):
            rule = modepy.XiaoGimbutasSimplexQuadrature(max(degree, 1), dim)
            coordinates = (rule.nodes.T + 1) / 2
            points = np.column_stack([1 - coordinates.sum(axis=1), coordinates])
            return points, rule.weights / rule.weights.sum()
    if dim == 0:
        return np.ones((1, 1)), np.ones(1)
    # A cone over the rule of a face. modepy's own rule for any dimension has negative weights.
    base, base_weights = simplex_rule(dim - 1, degree)
    line = modepy.JacobiGaussQuadrature(dim - 1, 0, degree // 2, force_dim_axis=True)
    heights = np.repeat((line.nodes[0] + 1) / 2, len(base))[:, None]
    points = np.hstack([np.tile(base, (len(line.weights), 1)) * (1 - heights), heights])
    return points, np.outer(line.weights / line.weights.sum(), base_weights).ravel()


def composite_rule(pieces: np.ndarray, degree: int) -> Rule:
    """The same over subsimplices that tile the simplex, given by their barycentric corners."""
    points, weights = simplex_rule(pieces.shape[1] - 1, degree)
    shares = np.abs(np.linalg.det(pieces))
    return (points @ pieces).reshape(-1, pieces.shape[1]), np.outer(shares, weights).ravel()


def on_faces(points: np.ndarray) -> np.ndarray:
    """[i] are the given points of a face, placed on the face opposite to vertex i."""
    return np.stack([np.insert(points, i, 0, axis=1) for i in range(points.shape[1] + 1)])
