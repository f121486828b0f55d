"""A user's shape functions, as polynomials on each cell."""

import inspect
import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from absqopt import InputError
from absqopt.toolkit import real_array

from ..meshes.geometry import inverses, simplex_diameters
from ..reference.lagrange import lagrange_element
from ..reference.quadrature import simplex_rule
from ..tolerances import DEPENDENT, POLYNOMIAL_FIT
from .cell_groups import CellGroup, MeantForSimplices

ShapeFunctions: TypeAlias = Callable[..., Sequence[Any]]


class Cell:
    """The third argument of shape functions: the cell around each of their n points.

    Like x, it is measured from the mean of the cell's vertices, in units of its diameter.
    """

    def __init__(self, vertices: np.ndarray, points_per_cell: int) -> None:
        self._vertices, self._repeats = vertices, points_per_cell

    @property
    def vertices(self) -> np.ndarray:
        """Of shape (n, k, d). A simplex has them in the order of λ, other cells as in the mesh."""
        return np.repeat(self._vertices, self._repeats, axis=0)

    @property
    def barycentric_gradients(self) -> np.ndarray:
        """Of shape (n, d + 1, d): the gradients of λ with respect to x."""
        spans = self._vertices[:, 1:] - self._vertices[:, :1]
        if spans.shape[1] != spans.shape[2]:
            raise MeantForSimplices
        rest = inverses(spans).mT
        gradients = np.concatenate([-rest.sum(axis=1, keepdims=True), rest], axis=1)
        return np.repeat(gradients, self._repeats, axis=0)


def local_spans(function: ShapeFunctions | None, group: CellGroup, degree: int) -> np.ndarray:
    """[K] has orthonormal columns of nodal values on K's simplices that span the functions."""
    element = lagrange_element(group.mesh.dim, degree)
    if function is None and not group.is_cut:
        return np.eye(element.size)[None]
    # The points of a rule of higher degree show whether these are polynomials of the degree.
    probes = simplex_rule(element.dim, 2 * degree + 2)[0]
    points = np.vstack([element.nodes, probes])
    values = _evaluate(function or partial(_monomials, degree), group, points)
    sizes = np.abs(values).max(axis=(1, 2), keepdims=True)
    at_nodes, probed = np.split(values / np.where(sizes > 0, sizes, 1), [element.size], axis=2)
    misfits = np.abs(element.tabulate(probes)[..., 0] @ at_nodes - probed).max(axis=(0, 1, 2))
    if misfits.max() > POLYNOMIAL_FIT:
        raise InputError(
            f"shape function {misfits.argmax()} is no polynomial of degree {degree}; "
            "the degree of the space is the highest among its shape functions"
        )
    span, triangle = np.linalg.qr(at_nodes.reshape(len(values), -1, len(misfits)))
    pivots = np.abs(np.diagonal(triangle, axis1=1, axis2=2)).min(axis=1)
    if span.shape[2] < len(misfits) or pivots.min() < DEPENDENT:
        cell = group.indices[pivots.argmin()]
        raise InputError(f"the shape functions are linearly dependent on cell {cell}")
    return span


def _monomials(degree: int, x: np.ndarray, lam: np.ndarray, cell: Cell) -> list[np.ndarray]:
    # In coordinates in which the cell is round, or they would be nearly dependent on a thin one.
    vertices = cell.vertices
    rounded = np.linalg.solve(np.linalg.cholesky(vertices.mT @ vertices), x[..., None])[..., 0]
    factors = itertools.combinations_with_replacement([np.ones(len(x)), *rounded.T], degree)
    return [np.prod(each, axis=0) for each in factors]


def _evaluate(function: ShapeFunctions, group: CellGroup, points: np.ndarray) -> np.ndarray:
    """[K, s, n, j] is shape function j at the n-th of the barycentric points of simplex s of K."""
    mesh, origins = group.mesh, group.mesh.points[group.vertices[:, :1]]
    corners = mesh.points[mesh.sorted_cells[group.simplices]] - origins[:, None]
    vertices = mesh.points[group.vertices] - origins
    centres, diameters = vertices.mean(axis=1)[:, None], simplex_diameters(vertices)[:, None, None]
    x = ((points @ corners).reshape(len(corners), -1, mesh.dim) - centres) / diameters
    # A cell that is no simplex has no λ, and NaN shows whether the functions depend on it.
    lam = np.tile(points * (np.nan if group.is_cut else 1), (group.simplices.size, 1))
    cell = [Cell((vertices - centres) / diameters, x.shape[1])] * _takes_cell(function)
    results = function(x.reshape(-1, mesh.dim), lam, *cell)
    parts = results if isinstance(results, list | tuple) else []
    if group.is_cut and any(np.all(part != part) for part in parts):
        raise MeantForSimplices
    columns = [real_array(part, "a shape function") for part in parts]
    if not columns or any(part.shape not in ((), (len(lam),)) for part in columns):
        raise InputError(
            "shape_functions(x, λ) must return a list with an entry for each shape function: "
            f"a number, or its values at the n = {len(lam)} points, of shape (n,)"
        )
    stacked = np.column_stack([np.broadcast_to(part, len(lam)) for part in columns])
    return stacked.reshape(*group.simplices.shape, len(points), -1)


def _takes_cell(function: ShapeFunctions) -> bool:
    """Whether it needs a third argument. One with a default is the function's own business."""
    try:
        inspect.signature(function).bind(None, None)
    except (TypeError, ValueError) as error:
        return isinstance(error, TypeError)
    return False
