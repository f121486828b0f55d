"""The integrals of data against all basis functions of a space."""

from dataclasses import dataclass

import numpy as np

from ..expressions.data import Field
from ..spaces.space import FiniteElementSpace
from .adaptive import TOLERANCE, Integrand, integrate
from .regions import Regions
from .sampling import Sample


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


def tested(
    space: FiniteElementSpace, field: Field, order: int, what: str, regions: Regions | None = None
) -> Functional:
    """v ↦ ∫ field : D^order v, over the given regions or cell by cell."""
    element = space.element

    def means(data: Sample) -> np.ndarray:
        table, count = data.table(element, order), len(data.regions)
        pulled_back = data.frames(order) @ data.values if order else data.values
        weighted = (pulled_back * data.rules.weights[:, None, None]).reshape(2, count, -1)
        if len(table) == 1:
            return weighted @ table[0]
        return (weighted.transpose(1, 0, 2) @ table).transpose(1, 0, 2)

    if regions is None:
        regions = Regions.tiling(space.mesh, element.pieces)
    # U inherits this error, beside a discretisation error that may be tiny. In 2D digits are cheap.
    tolerance = TOLERANCE / 100 if order and space.mesh.dim == 2 else TOLERANCE
    integrals = integrate(Integrand(what, field, means, element.degree - order), regions, tolerance)
    return Functional(space, integrals.values, integrals.errors)
