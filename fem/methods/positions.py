"""A point for each basis function of a space, by which users match it with their own."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from absqopt.toolkit import Matrix

from ..spaces.assembly import block_diagonal, from_rows, selection, spread
from ..spaces.dofs import Dofs, local_functionals, local_places, place_numbers
from ..spaces.nodes import LagrangeNodes
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace, cells_of_functions
from ..spaces.uncut_dofs import gathering
from ..tolerances import VANISHING_DOF

# For each basis function (row), 1 at the points (columns) that it is placed amidst; and the points.
Candidates = tuple[Matrix, np.ndarray]


def positions(space: FiniteElementSpace) -> np.ndarray:
    """By the first of the rules in `_candidates` that gives the function any point."""
    return np.tile(_scalar_positions(space.component), (space.problem.components, 1))


def _scalar_positions(space: FiniteElementSpace) -> np.ndarray:
    found = np.full((space.dim, space.mesh.dim), np.nan)
    for chosen, points in _candidates(space):
        counts = chosen.sum(axis=1)
        is_new = np.isnan(found[:, 0]) & (counts > 0)
        found[is_new] = (chosen @ points)[is_new] / counts[is_new, None]
        if not np.isnan(found).any():
            break
    return found


def _candidates(space: FiniteElementSpace) -> Iterator[Candidates]:
    mesh, nodes = space.mesh, getattr(space, "numbering", None)
    if isinstance(nodes, LagrangeNodes):
        yield _single_nodes(space, nodes)
    all_dofs, on_uncut_cells = _dofs_of(space)
    for dofs in sorted(all_dofs, key=lambda dofs: dofs.corner_count(mesh.dim)):
        yield _places_of_dofs(space, dofs, on_uncut_cells)
    supports = cells_of_functions(space).T.tocsr()
    shared = sparse.coo_array(supports @ from_rows(np.ones(1), mesh.cells, len(mesh.points)))
    shared.data = (shared.data == supports.sum(axis=1)[shared.row]).astype(float)
    yield shared.tocsr(), mesh.points
    yield supports, mesh.points[mesh.cells].mean(axis=1)


def _dofs_of(space: FiniteElementSpace) -> tuple[tuple[Dofs, ...], bool]:
    """And whether they lie on uncut cells. Conforming spaces without nodes have those of HCT."""
    if isinstance(space, NonconformingSpace):
        return space.basis.boundary_dofs, space.basis.on_uncut_cells
    degree = space.element.degree
    on_vertices = Dofs("vertices"), Dofs("vertices", derivative="gradient")
    on_edges = Dofs("faces", degree), Dofs("faces", degree - 1, derivative="normal")
    return on_vertices + on_edges, False


def _single_nodes(space: FiniteElementSpace, nodes: LagrangeNodes) -> Candidates:
    """The one Lagrange node at which a function does not vanish, if there is only one."""
    at_nodes = _nonzero(abs(space.coefficients).T @ selection(nodes.of_cell.ravel(), nodes.count))
    return sparse.diags_array((at_nodes.sum(axis=1) == 1).astype(float)) @ at_nodes, nodes.points


def _places_of_dofs(space: FiniteElementSpace, dofs: Dofs, on_uncut_cells: bool) -> Candidates:
    """The centres of the places at which these dofs of a function do not vanish."""
    mesh, coefficients = space.mesh, space.coefficients
    functionals = local_functionals(dofs, mesh, space.element)
    cell_count, per_cell, size = functionals.shape
    corners = mesh.points[mesh.sorted_cells[:, local_places(dofs, mesh.dim)]]
    centres = corners.mean(axis=2).reshape(-1, mesh.dim)
    scales = np.abs(functionals).max(axis=(1, 2), keepdims=True)
    values = block_diagonal(functionals / scales) @ coefficients
    noise = (
        VANISHING_DOF
        * _owners(cell_count, per_cell)
        @ (_owners(cell_count, size).T @ abs(coefficients))
    )
    if on_uncut_cells:
        whole = gathering(dofs, mesh)
        local = selection(spread(place_numbers(dofs, mesh), dofs.count(mesh.dim)), whole.shape[0])
        whole = local @ whole @ local.T
        values, noise = whole @ values, abs(whole) @ noise
        last = mesh.sorted_cells[:, local_places(dofs, mesh.dim)][..., -1].reshape(-1, 1)
        centres = np.where(last >= len(mesh.uncut.points), mesh.points[last[:, 0]], centres)
    by_place = _owners(len(centres), cell_count * per_cell // len(centres))
    return _nonzero(_nonzero(abs(values) - noise).T @ by_place), centres


def _owners(count: int, rows_of_each: int) -> Matrix:
    return selection(np.repeat(np.arange(count), rows_of_each), count)


def _nonzero(matrix: Matrix) -> Matrix:
    return sparse.csr_array(matrix > 0, dtype=float)
