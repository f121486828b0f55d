"""The integrals of data against all basis functions of a space."""

from dataclasses import dataclass

import numpy as np

from ..expressions.fields import Field
from ..spaces.space import FiniteElementSpace
from .integrands import AgainstBasis
from .quadrature.adaptive import integrate
from .quadrature.regions import Regions
from .quadrature.tolerances import TOLERANCE
from .tolerances import DERIVATIVE_LOAD_TOLERANCE_2D


@dataclass(frozen=True)
class Functional:
    """The integrals of each cell against the reference element, and their estimated errors."""

    space: FiniteElementSpace
    local: np.ndarray
    local_errors: np.ndarray

    @property
    def vector(self) -> np.ndarray:
        return self.space.coefficients.T @ self.local.ravel()

    def uncertainty(self, noise: float) -> np.ndarray:
        """A bound for the errors of `vector`, if data and sums have the relative error `noise`."""
        rounding = noise * np.abs(self.local).max(axis=1, keepdims=True)
        return abs(self.space.coefficients).T @ (self.local_errors + rounding).ravel()


def integrate_against_basis(
    space: FiniteElementSpace, field: Field, order: int, what: str, regions: Regions | None = None
) -> Functional:
    """v ↦ ∫ field : D^order v, over the given regions or cell by cell."""
    if regions is None:
        regions = Regions.tiling(space.mesh, space.element.pieces)
    tolerance = DERIVATIVE_LOAD_TOLERANCE_2D if order and space.mesh.dim == 2 else TOLERANCE
    integrals = integrate(AgainstBasis(space, field, order, what), regions, tolerance)
    return Functional(space, integrals.values, integrals.errors)
