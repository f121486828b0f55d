"""Degrees of freedom on uncut cells, as combinations of those on their simplices."""

import itertools

import numpy as np
from scipy import sparse

from absqopt import InputError
from absqopt.toolkit import Matrix

from ..meshes.mesh import Mesh
from ..reference.element import Element
from .assembly import block_diagonal, selection, spread
from .cell_groups import CellGroup, MeantForSimplices
from .dofs import Dofs, local_functionals, place_numbers


def group_functionals(
    dofs: Dofs, group: CellGroup, element: Element
) -> tuple[np.ndarray, np.ndarray]:
    """[K, i] is the i-th dof of cell K, as a row on the nodal values of its simplices in turn.

    The second array has the row of `shared_numbering` that stands for each of these dofs.
    """
    mesh, simplices = group.mesh, group.simplices
    functionals = local_functionals(dofs, mesh, element)
    if dofs.is_at_centre(mesh.dim) and not group.is_cut:
        raise _no_centres(dofs)
    if not group.is_cut:
        return functionals[simplices[:, 0]], spread(simplices[:, 0], functionals.shape[1])
    (firsts, shares), places = _pieces(dofs, mesh), place_numbers(dofs, mesh)[simplices]
    # Each piece is taken from one simplex of the cell. The first piece of a place stands for it.
    keys = np.arange(len(places))[:, None, None] * len(firsts) + places
    kept = np.unique(keys, return_index=True)[1]
    kept = kept[firsts[places.flat[kept]] >= 0]
    (cell, simplex, local), piece = np.unravel_index(kept, places.shape), places.flat[kept]
    slot = np.unique(cell * len(firsts) + firsts[piece], return_inverse=True)[1]
    count = shares.shape[1]
    rows = spread(simplices[cell, simplex] * places.shape[2] + local, count)
    combined = np.zeros((slot.max() + 1, count, simplices.shape[1], element.size))
    combined[slot, :, simplex] = shares[piece] @ functionals.reshape(-1, element.size)[rows]
    rows = rows[firsts[piece] == piece].reshape(len(simplices), -1)
    return combined.reshape(*rows.shape, -1), rows


def gathering(dofs: Dofs, mesh: Mesh) -> Matrix:
    """From all dofs of the cut mesh to those of the uncut cells, in the rows of first pieces."""
    firsts, shares = _pieces(dofs, mesh)
    blocks = block_diagonal(shares)
    return sparse.csr_array(selection(spread(firsts, shares.shape[1]), blocks.shape[0]).T @ blocks)


def _pieces(dofs: Dofs, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """For each place of the cut mesh, the first piece of the uncut place around it, or -1; and
    the matrix by which its dofs contribute to those of that place."""
    count = dofs.corner_count(mesh.dim)
    corners = mesh.sorted_cells if count > mesh.dim else mesh.subsimplices(count).corners
    firsts = mesh.uncut.places(corners)
    shares = np.tile(np.eye(dofs.count(mesh.dim)), (len(firsts), 1, 1))
    is_piece = (firsts >= 0) & (corners[:, -1] >= len(mesh.uncut.points))
    whole = np.unique(firsts[is_piece], return_inverse=True)[1]
    if dofs.is_at_centre(mesh.dim):
        if (is_piece != (firsts >= 0)).any():
            raise _no_centres(dofs)
        shares[is_piece] /= np.bincount(whole)[whole, None, None]
    elif is_piece.any():
        if dofs.points is not None:
            raise MeantForSimplices
        positions = mesh.points[corners[is_piece]]
        shares[is_piece] = _moment_shares(dofs, positions - positions[:, -1:], whole)
    return firsts, shares


def _moment_shares(dofs: Dofs, corners: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The moments on a place from those on its pieces, whose last corner, 0, is its centre."""
    _, count, dim = corners.shape

    def summed(values: np.ndarray) -> np.ndarray:
        sums = np.zeros((whole.max() + 1, *values.shape[1:]))
        np.add.at(sums, whole, values)
        return sums[whole]

    measures = np.abs(np.linalg.det(np.linalg.qr(corners[:, :-1].mT, mode="r")))
    fractions = (measures / summed(measures))[:, None, None]
    # Polynomials on a warped face are those on the plane that fits it best.
    axes = np.linalg.eigh(summed(corners.mT @ corners))[1][..., 1 - count :]
    points, weights = dofs.rule(dim, dofs.degree)
    exponents = itertools.product(range(dofs.degree + 1), repeat=count - 1)
    powers = np.array([row for row in exponents if sum(row) <= dofs.degree])
    moments = weights @ ((points @ corners @ axes)[:, :, None] ** powers).prod(axis=3)
    gram = summed(fractions * (moments.mT @ moments))
    return fractions * np.linalg.solve(np.linalg.cholesky(gram), moments.mT)


def _no_centres(dofs: Dofs) -> InputError:
    return InputError(
        f"`points` has more barycentric coordinates than those {dofs.on} of this mesh that are "
        "simplices have vertices; moments serve on all shapes"
    )
