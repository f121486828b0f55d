"""What every reference element offers."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..tolerances import CANCELLED
from .quadrature import composite_rule


class Element:
    """`size` functions on the reference simplex: polynomials of `degree` on each of `pieces`."""

    dim: int
    size: int
    degree: int

    @property
    def scalar(self) -> "Element":
        """The element of one component."""
        return self

    @property
    def pieces(self) -> np.ndarray:
        """The barycentric corners of the subsimplices."""
        return np.eye(self.dim + 1)[None]

    def tabulate(self, points: np.ndarray, order: int = 0) -> np.ndarray:
        """Derivatives by λ_1, ..., λ_d, with shape (points, size, d^order)."""
        raise NotImplementedError


class ProductElement(Element):
    """Functions Π_i f_{α_i}(λ_i) for multi-indices α, with f_k = Π_{j<k} (linear factor j)."""

    def __init__(self, indices: np.ndarray, slopes: np.ndarray, offsets: np.ndarray) -> None:
        self.indices, self._slopes, self._offsets = indices, slopes, offsets
        self.size, self.dim = len(indices), indices.shape[1] - 1
        self.degree = int(indices.sum(axis=1).max())

    def tabulate(self, points: np.ndarray, order: int = 0) -> np.ndarray:
        # factors[r, i, k] is the r-th derivative of f_k at λ_i
        factors = np.zeros((order + 1, self.dim + 1, len(self._slopes) + 1, len(points)))
        factors[0, :, 0] = 1
        for k, (slope, offset) in enumerate(zip(self._slopes, self._offsets, strict=True)):
            factors[:, :, k + 1] = factors[:, :, k] * (slope * points.T + offset)
            for r in range(1, order + 1):
                factors[r, :, k + 1] += r * slope * factors[r - 1, :, k]
        table = np.empty((self.dim + 1,) * order + (self.size, len(points)))
        for variables in itertools.product(range(self.dim + 1), repeat=order):
            table[variables] = 1
            for i in range(self.dim + 1):
                table[variables] *= factors[variables.count(i), i, self.indices[:, i]]
        for axis in range(order):  # λ_0 = 1 − λ_1 − ... − λ_d
            first, rest = np.split(table, [1], axis=axis)
            table = rest - first
        return table.reshape(-1, self.size, len(points)).T


class Combination(Element):
    """The functions whose coefficients in another element are the given columns."""

    def __init__(self, base: Element, coefficients: np.ndarray) -> None:
        self._base, self._coefficients = base, coefficients
        self.dim, self.degree, self.size = base.dim, base.degree, coefficients.shape[1]

    @property
    def pieces(self) -> np.ndarray:
        return self._base.pieces

    def tabulate(self, points: np.ndarray, order: int = 0) -> np.ndarray:
        return self._coefficients.T @ self._base.tabulate(points, order)


class SumElement(Element):
    """The functions of several elements, one after the other."""

    def __init__(self, parts: Sequence[Element]) -> None:
        self._parts, self.dim = parts, parts[0].dim
        self.size = sum(part.size for part in parts)
        self.degree = max(part.degree for part in parts)

    @property
    def pieces(self) -> np.ndarray:
        return finest_pieces(*self._parts)

    def tabulate(self, points: np.ndarray, order: int = 0) -> np.ndarray:
        return np.concatenate([part.tabulate(points, order) for part in self._parts], axis=1)


def finest_pieces(*elements: Element) -> np.ndarray:
    return max((element.pieces for element in elements), key=len)


@cache
def derivative_products(left: Element, right: Element, order: int) -> np.ndarray:
    """[a, b, i, j] is the mean of derivative a of left function i times b of right function j."""
    points, weights = composite_rule(
        finest_pieces(left, right), left.degree + right.degree - 2 * order
    )
    weighted = weights[:, None, None] * left.tabulate(points, order)
    return np.einsum("qia,qjb->abij", weighted, right.tabulate(points, order), optimize=True)


def without_noise(table: np.ndarray) -> np.ndarray:
    """Zero what is rounding noise beside the rest of its row, which keeps matrices sparse."""
    noise = CANCELLED * np.abs(table).max(axis=-1, keepdims=True, initial=0)
    return np.where(np.abs(table) > noise, table, 0.0)
