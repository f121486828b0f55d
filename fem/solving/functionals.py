"""The integrals of data against all basis functions of a space."""

import itertools
import warnings
from dataclasses import dataclass

import numpy as np

from absqopt import AccuracyWarning

from ..expressions.fields import Field
from ..meshes.geometry import format_point
from ..reference.quadrature import on_faces, simplex_rule
from ..spaces.space import FiniteElementSpace
from .integrands import AgainstBasis
from .quadrature.adaptive import integrate
from .quadrature.regions import Regions, inset_of
from .quadrature.sampling import Approach
from .quadrature.tolerances import DOUBTFUL, TOLERANCE
from .sides import Side, limits_at, typical_size
from .tolerances import BOUNDARY_NOISE_SCALE, DERIVATIVE_LOAD_TOLERANCE_2D


@dataclass(frozen=True)
class Functional:
    """The integrals of each cell against the reference element, and their estimated errors."""

    space: FiniteElementSpace
    local: np.ndarray
    local_errors: np.ndarray

    def __add__(self, other: "Functional") -> "Functional":
        return Functional(
            self.space, self.local + other.local, self.local_errors + other.local_errors
        )

    @property
    def vector(self) -> np.ndarray:
        return self.space.coefficients.T @ self.local.ravel()

    def uncertainty(self, noise: float) -> np.ndarray:
        """A bound for the errors of `vector`, if data and sums have the relative error `noise`."""
        rounding = noise * np.abs(self.local).max(axis=1, keepdims=True)
        return abs(self.space.coefficients).T @ (self.local_errors + rounding).ravel()


def integrate_against_basis(
    space: FiniteElementSpace,
    field: Field,
    order: int,
    what: str,
    regions: Regions | None = None,
    mixing: np.ndarray | None = None,
    noise: float = 0.0,
) -> Functional:
    """v ↦ ∫ (mixing field) : D^order v, over the given regions or cell by cell.

    `noise` is the relative error that the mixing leaves where its terms cancel.
    """
    if regions is None:
        regions = Regions.tiling(space.mesh, space.element.pieces)
    tolerance = DERIVATIVE_LOAD_TOLERANCE_2D if order and space.mesh.dim == 2 else TOLERANCE
    integrand = AgainstBasis(space, field, order, what, mixing)
    integrals = integrate(integrand, regions, max(tolerance, noise))
    return Functional(space, integrals.values, integrals.errors)


def integrate_on_side(
    space: FiniteElementSpace, field: Field, what: str, side: Side, mixing: np.ndarray
) -> Functional:
    """v ↦ ∫ (mixing field) v over boundary faces."""
    regions, gains = side.regions, np.abs(mixing[side.cells]).max(axis=(1, 2))
    size = typical_size(field, space.mesh, side.whole)
    least = BOUNDARY_NOISE_SCALE * size * (gains @ regions.measures)
    integrand = AgainstBasis(space, field, 0, what, mixing, least)
    # Not the centre, where an integrable singularity is likely to lie.
    inner = on_faces(simplex_rule(side.mesh.dim - 1, 3)[0])[side.vertex]
    limits_at(field, inner, side.mesh, side.cells, what)
    integrals = integrate(integrand, regions)
    scale = integrand.scales(np.abs(integrals.values).sum(axis=0))
    errors = integrals.errors + _inset_errors(integrand, side, gains, float(scale))
    return Functional(space, integrals.values, errors)


def _inset_errors(
    integrand: AgainstBasis, side: Side, gains: np.ndarray, scale: float
) -> np.ndarray:
    """Estimates of what it costs to integrate just inside. Warns if that cuts off a singularity."""
    mesh, element = side.mesh, integrand.space.element
    corners = np.delete(np.eye(mesh.dim + 1), side.vertex, axis=0)
    parts = [p for n in range(mesh.dim) for p in itertools.combinations(corners, n + 1)]
    points = np.array([np.mean(part, axis=0) for part in parts])
    # The share of the face that lies within the inset of a vertex, an edge, or the face itself.
    codimensions = np.array([mesh.dim - len(part) for part in parts])
    shares = inset_of(mesh, side.cells)[:, None] ** codimensions
    data = Approach(integrand.field, points, mesh, side.cells)
    changes = np.nan_to_num(data.change.max(axis=2), posinf=0) * shares
    changes *= (gains * mesh.face_measures[side.faces])[:, None]
    tests = np.abs(element.tabulate(points)[..., 0]) * integrand.needed(side.cells)[:, None]
    is_finite = np.isfinite(data.on).all(axis=2)
    is_cut = ~is_finite & (codimensions > 0)
    lost = changes * is_cut * tests.max(axis=2)
    if lost.max() > DOUBTFUL * scale:
        place = data.places.reshape(-1, mesh.dim)[lost.argmax()]
        warnings.warn(
            f"a singularity of {integrand.what} at {format_point(place)} is cut off at rounding "
            f"level, so the integral has a relative error of at least {lost.max() / scale:.0e}, "
            "or does not exist",
            AccuracyWarning,
            stacklevel=2,
        )
    errors = np.zeros((len(mesh.cells), 1))
    errors[side.cells, 0] = (changes * (is_finite | is_cut)).sum(axis=1)
    return errors
