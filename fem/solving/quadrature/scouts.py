"""Samples at the corners and edges of regions, where the rules have no points.

A callable may have a layer or a jump there. It shows as a misfit to the polynomial that the points
of the rules suggest.
"""

import itertools

import numpy as np

from ...expressions.fields import Field
from ...reference.polynomials import orthonormal_polynomials
from .regions import Regions
from .tolerances import BLIND_SHARE, SCOUT_INSET, SCOUT_NOISE, SCOUT_SURPRISE, SINGULAR_GROWTH

FIT_DEGREE = 4
FARTHER = 100  # the second scout of a corner is this many times as far from it as the first


class Scouts:
    """For a rule with the given barycentric points and weights."""

    def __init__(self, points: np.ndarray, weights: np.ndarray) -> None:
        corners = np.eye(points.shape[1])
        middles = [(a + b) / 2 for a, b in itertools.combinations(corners, 2)]
        inside = corners + SCOUT_INSET * (1 / len(corners) - corners)
        self.posts = np.vstack([corners, corners, inside, *middles])
        # Each scout stands inside its post by this many roundings.
        self.steps = np.repeat([1, FARTHER, 1, 1], [len(corners)] * 3 + [len(middles)])
        self.at_rule, self.at_posts = (
            orthonormal_polynomials(where, FIT_DEGREE) for where in (points, self.posts)
        )
        self.fit = self.at_rule * weights[:, None]

    def findings(
        self, field: Field, regions: Regions, values: np.ndarray, blur: float
    ) -> np.ndarray:
        """The mean size of what `values[r, c, q]` do not show; infinite at a singular corner."""
        insets, corners = regions.insets(blur), regions.dim + 1
        posts = self.posts @ regions.corners
        inwards = (1 / corners - self.posts) * self.steps[:, None] @ regions.corners
        points = posts + insets.clip(max=1 / FARTHER)[:, None, None] * inwards
        seen = field(points.reshape(-1, points.shape[2])).reshape(*points.shape[:2], -1)
        rows = values.reshape(-1, values.shape[2])
        fitted = rows @ self.fit
        inside, size = np.abs(rows - fitted @ self.at_rule.T).max(axis=1), np.abs(rows).max(axis=1)
        misfit = np.abs(seen.transpose(0, 2, 1).reshape(len(rows), -1) - fitted @ self.at_posts.T)
        misfit[~np.isfinite(misfit)] = 0
        noise = SCOUT_NOISE + 10 * FARTHER * np.repeat(insets, values.shape[1])
        misfit *= misfit > (SCOUT_SURPRISE * inside + noise * size)[:, None]
        nearest, second = misfit[:, :corners], misfit[:, corners : 2 * corners]
        singular = ((nearest > SINGULAR_GROWTH * second) & (second > 0)).any(axis=1)
        found = np.where(singular, np.inf, BLIND_SHARE * misfit.max(axis=1))
        return found.reshape(values.shape[:2]).max(axis=1)
