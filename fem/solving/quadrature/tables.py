"""Reference elements at the quadrature points of many regions."""

from functools import cache

import numpy as np

from ...reference.element import Element
from ...reference.lagrange import lagrange_element
from ...reference.quadrature import simplex_rule


def tabulate(element: Element, points: np.ndarray, order: int) -> np.ndarray:
    """[s, a, q, i] is derivative a of function i at `points[s, q]`. Each s lies in one piece."""
    count, per_region, corners = points.shape
    if len(element.pieces) == 1:
        table = element.tabulate(points.reshape(-1, corners), order)
        return table.reshape(count, per_region, element.size, -1).transpose(0, 3, 1, 2)
    # Macro-elements are slow to tabulate, but on each piece they are plain polynomials.
    to_pieces = np.linalg.inv(element.pieces)
    piece = (points.mean(axis=1) @ to_pieces).min(axis=2).argmax(axis=0)
    lagrange = lagrange_element(element.dim, element.degree - order)
    values = lagrange.tabulate((points @ to_pieces[piece]).reshape(-1, corners))
    values = np.ascontiguousarray(values).reshape(count, 1, per_region, -1)
    return values @ _nodal_values(element, order)[piece]


@cache
def _nodal_values(element: Element, order: int) -> np.ndarray:
    """[piece, a, node, i], fitted from inside, because derivatives jump between the pieces."""
    lagrange = lagrange_element(element.dim, element.degree - order)
    points = simplex_rule(element.dim, 2 * lagrange.degree + 2)[0]
    fit = np.linalg.pinv(lagrange.tabulate(points)[..., 0])
    tables = [element.tabulate(points @ piece, order) for piece in element.pieces]
    return fit @ np.array(tables).transpose(0, 3, 1, 2)
