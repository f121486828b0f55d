"""Vector fields on the reference cell, and the local solutions of div w = g."""

from functools import cache

import numpy as np
import scipy.linalg

from ..tolerances import REFERENCE_RANK
from .bubbles import cell_means
from .element import Element
from .polynomials import orthonormal_polynomials
from .quadrature import composite_rule
from .split import split_lagrange_element


class VectorElement(Element):
    """The functions of `scalar` in one component after the other. So are the derivatives."""

    def __init__(self, scalar: Element, count: int) -> None:
        self._scalar, self._count = scalar, count
        self.dim, self.degree, self.size = scalar.dim, scalar.degree, count * scalar.size

    def __reduce__(self) -> tuple[object, ...]:
        return vector_element, (self._scalar, self._count)

    @property
    def scalar(self) -> Element:
        return self._scalar

    @property
    def pieces(self) -> np.ndarray:
        return self._scalar.pieces

    def tabulate(self, points: np.ndarray, order: int = 0) -> np.ndarray:
        return np.kron(np.eye(self._count), self._scalar.tabulate(points, order))


@cache
def vector_element(scalar: Element, count: int) -> Element:
    return scalar if count == 1 else VectorElement(scalar, count)


@cache
def divergence_corrections(scalar: Element, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The w that make div(v + w) the projection of div v onto P_degree, for v in `scalar`^d.

    They are continuous on the barycentric split, vanish on the boundary, and are orthogonal to
    P_{degree − 1}. Returns a matrix from v to one w, and an orthonormal basis of the differences,
    as values at the inner nodes. The Piola map carries both to any cell.
    """
    dim, split = scalar.dim, split_lagrange_element(scalar.dim, scalar.degree)
    points, weights = composite_rule(split.pieces, 2 * scalar.degree - 2)
    inner, roots = split.is_inner, np.sqrt(weights)[:, None]
    kept = roots * orthonormal_polynomials(points, degree)
    of_v, of_w = (
        roots * gradients.transpose(0, 2, 1).reshape(len(points), -1)
        for gradients in (scalar.tabulate(points, 1), split.tabulate(points, 1)[:, inner])
    )
    moments = np.kron(np.eye(dim), cell_means(split, degree - 1)[:, inner])
    left, values, right = scipy.linalg.svd(np.vstack([of_w, moments]), lapack_driver="gesvd")
    rank = np.sum(values > REFERENCE_RANK * values[0])
    change = left[: len(points), :rank].T @ (kept @ (kept.T @ of_v) - of_v)
    return (right[:rank].T / values[:rank]) @ change, right[rank:].T
