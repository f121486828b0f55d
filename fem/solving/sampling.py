"""Data sampled on regions, for two quadrature rules at once."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from absqopt import InputError

from ..expressions.data import Field
from ..meshes.geometry import format_point
from ..reference.element import Element
from ..reference.polynomials import orthonormal_polynomials
from ..reference.quadrature import simplex_rule
from ..reference.tensors import tensor_power
from .regions import Regions
from .tables import tabulate

EXTRA_DEGREES = (10, 7)  # of the two rules, beyond the degree of the polynomial factor
SCOUT_INSET = 1e-6
FIT_DEGREE = 4
CHUNK_POINTS = 2**15


class RulePair:
    """`points` of both rules; `weights[0]` gives the finer rule, `weights[1]` the coarser one.

    Neither rule has points near the boundary of a region, and so both could miss a jump there.
    `scouts`, just inside the corners, are compared with a polynomial fit of the other points.
    """

    def __init__(self, dim: int, degree: int) -> None:
        (fine, first), (coarse, second) = (simplex_rule(dim, degree + k) for k in EXTRA_DEGREES)
        self.points = np.vstack([fine, coarse])
        self.weights = np.array([np.r_[first, 0 * second], np.r_[0 * first, second]])
        self.scouts = (1 - SCOUT_INSET) * np.eye(dim + 1) + SCOUT_INSET / (dim + 1)
        self.basis = orthonormal_polynomials(np.vstack([self.points, self.scouts]), FIT_DEGREE)
        self.fit = self.basis[: len(self.points)].T * self.weights[0]


@cache
def rule_pair(dim: int, degree: int) -> RulePair:
    return RulePair(dim, degree)


@dataclass(frozen=True)
class Sample:
    """`values[r, c, q]` is component c of the data at `points[r, q]`, point q of region r.

    `hidden[r]` is the size of what the scouts found and the rules cannot see.
    """

    regions: Regions
    rules: RulePair
    points: np.ndarray
    values: np.ndarray
    hidden: np.ndarray

    def means(self, integrand: np.ndarray) -> np.ndarray:
        """[rule, r, c] from values [r, c, q]."""
        return np.moveaxis(np.tensordot(integrand, self.rules.weights.T, 1), 2, 0)

    def table(self, element: Element, order: int) -> np.ndarray:
        """[r, (a, q), i] is reference derivative a of function i; one r if all regions agree."""
        shapes = self.regions.shapes
        table = tabulate(element, self.rules.points @ shapes, order)
        table = table.reshape(len(shapes), -1, element.size)
        return table if len(shapes) == 1 else table[self.regions.shape]

    def frames(self, order: int) -> np.ndarray:
        """[r, a, c] takes reference derivative a to physical derivative c."""
        regions = self.regions
        return tensor_power(regions.mesh.barycentric_gradients[regions.cells, 1:], order)


def sample(field: Field, regions: Regions, rules: RulePair, what: str) -> Sample:
    count = len(rules.points)
    points = np.vstack([rules.points, rules.scouts]) @ regions.corners
    values = field(points.reshape(-1, points.shape[2])).reshape(*points.shape[:2], -1)
    if not np.isfinite(values[:, :count]).all():
        values = _stepping_aside(field, regions, points, values, count, what)
    values = np.ascontiguousarray(values.transpose(0, 2, 1))
    hidden = _hidden(values, rules) * (regions.rounding < SCOUT_INSET / 4)
    return Sample(regions, rules, points[:, :count], values[:, :, :count], hidden)


def _stepping_aside(
    field: Field, regions: Regions, points: np.ndarray, values: np.ndarray, count: int, what: str
) -> np.ndarray:
    """A point of a rule may hit a singularity by chance. Beside it the data must be finite."""
    region, point = np.nonzero(~np.isfinite(values[:, :count]).all(axis=2))
    skew = np.sqrt(np.arange(2, regions.dim + 3))
    towards = skew / skew.sum() @ regions.corners[region] - points[region, point]
    steps = np.clip(100 * regions.rounding[region], 1e-9, 0.5)
    beside = field(points[region, point] + steps[:, None] * towards)
    if not np.isfinite(beside).all():
        place = points[region, point][~np.isfinite(beside).all(axis=1)][0]
        raise InputError(f"{what} is not a finite real number at {format_point(place)}")
    values = values.copy()
    values[region, point] = beside
    return values


def _hidden(values: np.ndarray, rules: RulePair) -> np.ndarray:
    count, rows = len(rules.points), values.reshape(-1, values.shape[2])
    misfit = np.abs(rows - (rows[:, :count] @ rules.fit.T) @ rules.basis.T)
    inside, size = misfit[:, :count].max(axis=1), np.abs(rows[:, :count]).max(axis=1)
    corners = np.nan_to_num(misfit[:, count:], posinf=0).max(axis=1)
    # At a singular corner the fit fails inside too, and there the two rules are the better judge.
    found = (corners > 100 * inside + 1e-10 * size) & (inside <= 1e-4 * size)
    return (corners * found).reshape(values.shape[:2]).max(axis=1)
