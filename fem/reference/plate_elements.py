"""Hsieh-Clough-Tocher macro-elements, and the terms of the edge bubbles."""

import itertools
from functools import cache

import numpy as np
import scipy.linalg

from ..tolerances import REFERENCE_RANK
from .element import Combination, Element, ProductElement
from .plate_dofs import EDGE_ENDS, PlateDofs
from .quadrature import composite_rule
from .split import SplitPolynomials


class PlateElement(Combination):
    """The basis that is dual to `dofs`. Interior dofs are moments against the inner functions."""

    def __init__(self, span: Element, dofs: PlateDofs) -> None:
        self.dofs = dofs
        self._points, weights = composite_rule(span.pieces, 2 * span.degree)
        values, boundary = span.tabulate(self._points)[..., 0], dofs.of(span)
        inner = values @ np.linalg.svd(boundary)[2][len(boundary) :].T
        self._moments = np.linalg.qr(np.sqrt(weights)[:, None] * inner)[0].T * np.sqrt(weights)
        super().__init__(span, np.linalg.inv(self.dofs_of(span)))

    def dofs_of(self, element: Element) -> np.ndarray:
        """All dofs of an element's functions, one row for each."""
        interior = self._moments @ element.tabulate(self._points)[..., 0]
        return np.vstack([self.dofs.of(element), interior])


class _SplitPolynomials(SplitPolynomials):
    """The name under which stored limits for plates hold it."""

    def __setstate__(self, state: dict[str, int]) -> None:
        super().__init__(2, state["degree"])


@cache
def hct_element(degree: int) -> PlateElement:
    """The C¹ piecewise polynomials on the barycentric split; for degree 3 the classical HCT."""
    split, jumps = SplitPolynomials(2, degree), []
    share = np.linspace(0, 1, degree + 1)[:, None]
    for vertex, (first, second) in enumerate(EDGE_ENDS):
        seam = share * np.eye(3)[vertex] + (1 - share) / 3
        for order in (0, 1):
            jump = split.on_piece(first, seam, order) - split.on_piece(second, seam, order)
            jump = jump.transpose(0, 2, 1).reshape(-1, split.size)
            jumps.append(jump / np.linalg.norm(jump, axis=1, keepdims=True))
    smooth = Combination(split, scipy.linalg.null_space(np.vstack(jumps), rcond=REFERENCE_RANK))
    on_boundary = PlateDofs(True, degree - 3, degree - 2).size
    return PlateElement(smooth, PlateDofs(True, degree - 3, degree - 2, smooth.size - on_boundary))


@cache
def edge_bubble_terms() -> ProductElement:
    """[i, j, k] is λ_a^(4−j) λ_b^(4−k) λ_i^(1+j+k) for edge i from a to b, and j, k ≤ 2."""
    indices = np.zeros((3, 3, 3, 3), dtype=int)
    for i, j, k in itertools.product(range(3), repeat=3):
        indices[i, j, k, [*EDGE_ENDS[i], i]] = 4 - j, 4 - k, 1 + j + k
    return ProductElement(indices.reshape(-1, 3), np.ones(5), np.zeros(5))
