"""The Lagrange element with equispaced nodes."""

from functools import cache

import modepy
import numpy as np

from .element import Element, ProductElement


class LagrangeElement(ProductElement):
    """Function i is 1 at `nodes[i]` = `indices[i]` / degree and 0 at the others.

    The product formula stays accurate at degrees where a Vandermonde matrix does not.
    """

    def __init__(self, dim: int, degree: int) -> None:
        rest = np.array(modepy.node_tuples_for_space(modepy.PN(dim, degree)))
        indices = np.column_stack([degree - rest.sum(axis=1), rest])
        j = np.arange(degree)
        super().__init__(indices, degree / (j + 1), -j / (j + 1))
        self.nodes = indices / degree if degree else np.full((1, dim + 1), 1 / (dim + 1))

    def __reduce__(self) -> tuple[object, ...]:
        return lagrange_element, (self.dim, self.degree)

    def dofs_of(self, element: Element) -> np.ndarray:
        """The values of an element's functions, one row for each node."""
        return element.tabulate(self.nodes)[..., 0]


@cache
def lagrange_element(dim: int, degree: int) -> LagrangeElement:
    return LagrangeElement(dim, degree)
