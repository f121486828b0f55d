"""Data sampled on regions, for two quadrature rules at once."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from absqopt import InputError

from ...expressions.fields import Field
from ...meshes.geometry import format_point
from ...meshes.mesh import Mesh
from ...reference.element import Element
from ...reference.lagrange import lagrange_element
from ...reference.quadrature import simplex_rule
from .regions import Regions, shrunk
from .scouts import Scouts
from .tables import tabulate
from .tolerances import CONTINUOUS, STEP_ASIDE

EXTRA_DEGREES = (10, 7)  # of the two rules, beyond the degree of the polynomial factor
CHUNK_POINTS = 2**15


class RulePair:
    """`points` of both rules; `weights[0]` gives the finer rule, `weights[1]` the coarser one."""

    def __init__(self, dim: int, degree: int) -> None:
        (fine, first), (coarse, second) = (simplex_rule(dim, degree + k) for k in EXTRA_DEGREES)
        self.points = np.vstack([fine, coarse])
        self.weights = np.array([np.r_[first, 0 * second], np.r_[0 * first, second]])

    @cached_property
    def scouts(self) -> Scouts:
        return Scouts(self.points, self.weights[0])


@cache
def rule_pair(dim: int, degree: int) -> RulePair:
    return RulePair(dim, degree)


@cache
def _interpolation(rules: RulePair, degree: int) -> np.ndarray:
    return lagrange_element(rules.points.shape[1] - 1, degree).tabulate(rules.points)[..., 0]


@dataclass(frozen=True)
class Sample:
    """`values[r, c, q]` is component c of the data at `points[r, q]`, point q of region r."""

    regions: Regions
    rules: RulePair
    points: np.ndarray
    values: np.ndarray

    def means(self, integrand: np.ndarray) -> np.ndarray:
        """[rule, r, c] from values [r, c, q]."""
        return np.moveaxis(np.tensordot(integrand, self.rules.weights.T, 1), 2, 0)

    def table(self, element: Element, order: int) -> tuple[np.ndarray, np.ndarray]:
        """The reference derivatives of an element, in two factors that are cheap on any region.

        [r, (a, n), i] is derivative a of function i at Lagrange node n of region r, with one r if
        all regions agree. [q, n] interpolates from the nodes to the points.
        """
        shapes, degree = self.regions.shapes, max(element.degree - order, 0)
        nodal = tabulate(element, lagrange_element(self.regions.dim, degree).nodes @ shapes, order)
        nodal = nodal.reshape(len(shapes), -1, element.size)
        nodal = nodal if len(shapes) == 1 else nodal[self.regions.shape]
        return nodal, _interpolation(self.rules, degree)


class Approach:
    """Data [cell, point, component] `on` barycentric points, a step inside, and two steps."""

    def __init__(self, field: Field, points: np.ndarray, mesh: Mesh, cells: np.ndarray) -> None:
        self.places, *inside = (points @ shrunk(mesh, cells, steps) for steps in range(3))
        with np.errstate(all="ignore"):
            self.on, self.near, self.far = (_values_at(field, x) for x in (self.places, *inside))
            self.change = np.abs(self.near - self.far)
            self.is_continuous = np.abs(self.on - self.near) <= CONTINUOUS * self.change

    @property
    def limits(self) -> np.ndarray:
        """Those from inside. A step costs digits, so it is taken only where needed."""
        return np.where(self.is_continuous, self.on, self.near)


def _values_at(field: Field, points: np.ndarray) -> np.ndarray:
    return field(points.reshape(-1, points.shape[2])).reshape(*points.shape[:2], -1)


def sample(field: Field, regions: Regions, rules: RulePair, what: str) -> Sample:
    points = rules.points @ regions.corners
    if regions.inset:
        barycentric = rules.points @ regions.shapes[regions.shape]
        values = Approach(field, barycentric, regions.mesh, regions.cells).limits
    else:
        values = _values_at(field, points)
    if not np.isfinite(values).all():
        values = _stepping_aside(field, regions, points, values, what)
    return Sample(regions, rules, points, np.ascontiguousarray(values.transpose(0, 2, 1)))


def _stepping_aside(
    field: Field, regions: Regions, points: np.ndarray, values: np.ndarray, what: str
) -> np.ndarray:
    """A point of a rule may hit a singularity by chance. Beside it the data must be finite."""
    region, point = np.nonzero(~np.isfinite(values).all(axis=2))
    skew = np.sqrt(np.arange(2, regions.dim + 3))
    towards = skew / skew.sum() @ regions.corners[region] - points[region, point]
    steps = np.clip(100 * regions.rounding[region], STEP_ASIDE, 0.5)
    beside = field(points[region, point] + steps[:, None] * towards)
    if not np.isfinite(beside).all():
        place = points[region, point][~np.isfinite(beside).all(axis=1)][0]
        raise InputError(f"{what} is not a finite real number at {format_point(place)}")
    values = values.copy()
    values[region, point] = beside
    return values
