"""The integrals of data against all basis functions of a space."""

from dataclasses import dataclass

import numpy as np

from ..expressions.fields import Field
from ..spaces.space import FiniteElementSpace
from .integrands import AgainstBasis
from .quadrature.adaptive import integrate
from .quadrature.regions import Regions
from .quadrature.tolerances import TOLERANCE
from .sides import Side, typical_size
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
) -> Functional:
    """v ↦ ∫ (mixing field) : D^order v, over the given regions or cell by cell."""
    if regions is None:
        regions = Regions.tiling(space.mesh, space.element.pieces)
    tolerance = DERIVATIVE_LOAD_TOLERANCE_2D if order and space.mesh.dim == 2 else TOLERANCE
    integrals = integrate(AgainstBasis(space, field, order, what, mixing), regions, tolerance)
    return Functional(space, integrals.values, integrals.errors)


def integrate_on_side(
    space: FiniteElementSpace, field: Field, what: str, side: Side, mixing: np.ndarray
) -> Functional:
    """v ↦ ∫ (mixing field) v over boundary faces."""
    regions, gains = side.regions, np.abs(mixing[side.cells]).max(axis=(1, 2))
    least = BOUNDARY_NOISE_SCALE * typical_size(field, space.mesh) * (gains @ regions.measures)
    integrals = integrate(AgainstBasis(space, field, 0, what, mixing, least), regions)
    return Functional(space, integrals.values, integrals.errors)
