"""A user's shape functions, as polynomials on each cell."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from absqopt import InputError
from absqopt.toolkit import real_array

from ..reference.quadrature import simplex_rule
from ..tolerances import DEPENDENT, POLYNOMIAL_FIT
from .nodes import LagrangeNodes

ShapeFunctions: TypeAlias = Callable[[np.ndarray, np.ndarray], Sequence[Any]]


def local_spans(shape_functions: ShapeFunctions | None, nodes: LagrangeNodes) -> np.ndarray:
    """[K] has orthonormal columns of nodal values that span the shape functions on K."""
    element = nodes.element
    if shape_functions is None:
        return np.eye(element.size)[None]
    # The points of a rule of higher degree show whether these are polynomials of the degree.
    probes = simplex_rule(element.dim, 2 * element.degree + 2)[0]
    values = _evaluate(shape_functions, nodes, np.vstack([element.nodes, probes]))
    sizes = np.abs(values).max(axis=1, keepdims=True)
    at_nodes, probed = np.split(values / np.where(sizes > 0, sizes, 1), [element.size], axis=1)
    misfits = np.abs(element.tabulate(probes)[..., 0] @ at_nodes - probed).max(axis=(0, 1))
    if misfits.max() > POLYNOMIAL_FIT:
        raise InputError(
            f"shape function {misfits.argmax()} is no polynomial of degree {element.degree}; "
            "the degree of the space is the highest among its shape functions"
        )
    span, triangle = np.linalg.qr(at_nodes)
    pivots = np.abs(np.einsum("kii->ki", triangle[..., : element.size])).min(axis=1)
    if at_nodes.shape[2] > element.size or pivots.min() < DEPENDENT:
        raise InputError(f"the shape functions are linearly dependent on cell {pivots.argmin()}")
    return span


def _evaluate(function: ShapeFunctions, nodes: LagrangeNodes, points: np.ndarray) -> np.ndarray:
    """[K, n, j] is shape function j at the n-th of the barycentric points."""
    mesh = nodes.mesh
    x = (points[:, 1:] - 1 / (mesh.dim + 1)) @ mesh.spans / mesh.diameters[:, None, None]
    count = len(mesh.cells) * len(points)
    results = function(x.reshape(count, mesh.dim), np.tile(points, (len(mesh.cells), 1)))
    is_list = isinstance(results, list | tuple) and len(results) > 0
    columns = [real_array(part, "a shape function") for part in results] if is_list else []
    if not columns or any(part.shape not in ((), (count,)) for part in columns):
        raise InputError(
            "shape_functions(x, λ) must return a list with an entry for each shape function: "
            f"a number, or its values at the n = {count} points, of shape (n,)"
        )
    stacked = np.column_stack([np.broadcast_to(part, count) for part in columns])
    return stacked.reshape(len(mesh.cells), len(points), -1)
