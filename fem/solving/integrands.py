"""What is integrated: data against a basis, and the squares of data and of errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..expressions.fields import Field
from ..spaces.space import FiniteElementSpace
from .function import Function, frames_of
from .quadrature.estimates import Integrand
from .quadrature.regions import coordinate_noise
from .quadrature.sampling import Sample
from .quadrature.tolerances import TOLERANCE


@dataclass
class AgainstBasis(Integrand):
    """field : D^order φ for each function φ of the reference element.

    `mixing[K]` is a matrix that is first applied to the field on cell K. Integrals below
    `least_scale` need no relative accuracy.
    """

    space: FiniteElementSpace
    field: Field
    order: int
    what: str
    mixing: np.ndarray | None = None
    least_scale: float = 0.0

    def __post_init__(self) -> None:
        self.degree = self.space.element.degree - self.order

    def scales(self, moduli: np.ndarray) -> np.ndarray:
        return np.maximum(np.max(moduli), self.least_scale)

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.mixing is not None:
            values, hidden = _mixed(self.mixing[data.regions.cells], data.values, hidden)
            data = replace(data, values=values)
        nodal, interpolation = data.table(self.space.element, self.order)
        count, frames = len(data.regions), frames_of(self.space, data.regions.cells, self.order)
        rows = data.values.reshape(-1, len(interpolation))
        moments = rows @ (data.rules.weights[:, :, None] * interpolation)
        moments = moments.reshape(2, count, -1, interpolation.shape[1])
        moments = (frames @ moments if self.order else moments).reshape(2, count, -1)
        if len(nodal) == 1:
            means = moments @ nodal[0]
        else:
            means = (moments.transpose(1, 0, 2) @ nodal).transpose(1, 0, 2)
        if not hidden.any():
            return means, np.zeros(1)
        nodal = nodal.reshape(len(nodal), frames.shape[1], -1)
        physical = np.abs(frames.transpose(0, 2, 1) @ nodal).sum(axis=1)
        return means, hidden[:, None] * physical.reshape(count, -1, means.shape[2]).max(axis=1)

    def needed(self, cells: np.ndarray) -> np.ndarray:
        # A layer at the boundary gives huge integrals against functions that the space lacks.
        return self._is_used[cells]

    @cached_property
    def _is_used(self) -> np.ndarray:
        entries = abs(self.space.coefficients) @ np.ones(self.space.dim)
        return entries.reshape(len(self.space.mesh.cells), -1) > 0


@dataclass
class Square(Integrand):
    """|field|²."""

    field: Field
    what: str
    degree = 0

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means = data.means((data.values**2).sum(axis=1, keepdims=True))
        return means, change_of_squares(means[0], hidden, data)


class SquaredErrors(Integrand):
    """|mixing (field − D^order f)|² for functions f of one space, with a matrix for each cell.

    `noise` is the rounding in its root.
    """

    what = "the square of the error"

    def __init__(
        self, field: Field, functions: list[Function], noise: float, order: int, mixing: np.ndarray
    ) -> None:
        self.field, self.space, self.noise = field, functions[0].space, noise
        self.order, self.mixing = order, mixing
        self.degree = 2 * (self.space.element.degree - order) + 2
        self.local = np.stack([f.cell_coefficients for f in functions], axis=2)
        self.tolerance = max(TOLERANCE, coordinate_noise(self.space.mesh))

    def evaluate(self, data: Sample, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nodal, interpolation = data.table(self.space.element, self.order)
        count, components = data.values.shape[:2]
        reference = (nodal @ self.local[data.regions.cells]).reshape(count, components, -1)
        physical = frames_of(self.space, data.regions.cells, self.order).mT @ reference
        physical = physical.reshape(count, components, interpolation.shape[1], -1)
        values = np.tensordot(physical, interpolation, (2, 1)) - data.values[:, :, None]
        values, hidden = _mixed(self.mixing[data.regions.cells], values, hidden)
        means = data.means(np.einsum("rcfq,rcfq->rfq", values, values))
        return means, change_of_squares(means[0], hidden, data)

    def scales(self, moduli: np.ndarray) -> np.ndarray:
        return moduli + self.noise * (np.sqrt(moduli) + self.noise) / self.tolerance


def _mixed(
    matrices: np.ndarray, values: np.ndarray, hidden: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Values [r, c, ...] times a matrix for each r, where a 1 × 1 matrix stands for a factor."""
    flat = values.reshape(*values.shape[:2], -1)
    mixed = matrices * flat if matrices.shape[-1] == 1 else matrices @ flat
    growth = np.abs(matrices).sum(axis=2).max(axis=1)
    return mixed.reshape(len(values), -1, *values.shape[2:]), growth * hidden


def change_of_squares(squares: np.ndarray, hidden: np.ndarray, data: Sample) -> np.ndarray:
    """How much mean squares can change if each component of the data changes by `hidden`."""
    change = hidden[:, None] * data.values.shape[1] ** 0.5
    return change * (2 * np.sqrt(squares) + change)
