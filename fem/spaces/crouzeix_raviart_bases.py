"""Bases of spaces S between the Lagrange space and CR_p.

Each function returns the nodal values of the basis on every cell, and the coordinates in that
basis of the Lagrange basis.
"""

import os
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.special import eval_jacobi

from absqopt import HilbertSpace, InputError
from absqopt.toolkit import Matrix, dense, real_matrix, require_dense, scaled

from ..reference.element import without_noise
from .assembly import clean_product, from_rows, number_kept, on_each, selection
from .lagrange import Lagrange
from .moments import jump_means

NULL_SPACE_VARIABLE = "ABSQOPT_MAX_NULL_SPACE"
NULL_SPACE_LIMIT = 4000


def local_basis(lagrange: Lagrange) -> tuple[Matrix, Matrix]:
    """All of CR_p in 2D and for p = 1; otherwise a subspace with a local basis."""
    d, p = lagrange.mesh.dim, lagrange.degree
    phi = eval_jacobi(p, 0, d - 2, 1 - 2 * lagrange._nodes.element.nodes)
    beta = (phi.sum(axis=1, keepdims=True) - 1) / d
    if p % 2:
        return _odd_basis(lagrange, without_noise(phi - beta), 1 - phi[0, 0])
    parts = [lagrange.coefficients, on_each(beta, len(lagrange.mesh.cells))]
    if d == 2:
        parts.append(_hole_functions(lagrange, phi))
    return _extending(lagrange, parts)


def _extending(lagrange: Lagrange, parts: list[Matrix]) -> tuple[Matrix, Matrix]:
    coefficients = sparse.hstack(parts, format="csr")
    return coefficients, sparse.eye_array(coefficients.shape[1], lagrange.dim, format="csr")


def _odd_basis(lagrange: Lagrange, psi: np.ndarray, peak: float) -> tuple[Matrix, Matrix]:
    """One function ψ_F for each interior face, then the Lagrange functions of the non-vertices."""
    mesh = lagrange.mesh
    interior = ~mesh.is_boundary_face
    face_count, vertex_count = int(interior.sum()), int((~mesh.is_boundary_vertex).sum())
    numbers = number_kept(interior)[mesh.cell_faces]
    on_faces = on_each(psi, len(mesh.cells)) @ selection(numbers, face_count)
    coefficients = sparse.hstack([on_faces, lagrange.coefficients[:, vertex_count:]], format="csr")
    # The ψ_F of the faces at z add up to a continuous function, with the value `peak` at z and 0
    # at all other vertices. Its values at the other nodes are taken off again.
    corners = number_kept(~mesh.is_boundary_vertex)[mesh.faces[interior]]
    stars = from_rows(np.array([1 / peak]), corners, vertex_count)
    first = lagrange._nodes.first_places[lagrange._nodes.is_interior][vertex_count:]
    others = clean_product(on_faces[first], stars)
    inclusion = sparse.block_array(
        [[stars, None], [-others, sparse.eye_array(len(first))]], format="csr"
    )
    return coefficients, inclusion


def _hole_functions(lagrange: Lagrange, phi: np.ndarray) -> Matrix:
    """Continuous functions with the trace L_p on one part of the boundary.

    The longest part is left out, since all of them together are a sum of the other functions.
    """
    mesh, nodes = lagrange.mesh, lagrange._nodes
    component = mesh.boundary_component[mesh.is_boundary_face]
    lengths = np.bincount(component)
    hole = number_kept(np.arange(len(lengths)) != lengths.argmax())[component]
    cells, faces = np.divmod(mesh.face_sides[mesh.is_boundary_face, 0], 3)
    edges, rows = np.nonzero(nodes.element.indices.T[faces] == 0)
    values, columns = np.zeros(nodes.count), np.full(nodes.count, -1)
    on_boundary = nodes.of_cell[cells[edges], rows]
    values[on_boundary], columns[on_boundary] = phi[rows, (faces[edges] + 1) % 3], hole[edges]
    everywhere = nodes.of_cell.reshape(-1, 1)
    return from_rows(values[everywhere], columns[everywhere], len(lengths) - 1)


def full_basis(lagrange: Lagrange) -> tuple[Matrix, Matrix]:
    """All of CR_p: the Lagrange space, and the null space of the jump moments beside it."""
    nodes, total = lagrange._nodes, lagrange.coefficients.shape[0]
    free = np.setdiff1d(np.arange(total), nodes.first_places[nodes.is_interior])
    limit = os.environ.get(NULL_SPACE_VARIABLE, str(NULL_SPACE_LIMIT))
    if not limit.isdecimal():
        raise InputError(f"{NULL_SPACE_VARIABLE} must be a positive integer, not {limit!r}")
    if len(free) > int(limit):
        raise InputError(
            f"cr-full needs a dense null space in {len(free)} variables; the limit is {limit}: "
            f"raise it with {NULL_SPACE_VARIABLE}={len(free)}, or use cr, which is the same "
            "space in 2D and for degree 1"
        )
    require_dense((len(free),) * 2, copies=12)
    jumps = jump_means(lagrange.mesh, nodes.element, lagrange.degree - 1)
    kernel = scipy.linalg.null_space(dense(jumps[:, free]), rcond=1e-10)
    rest = selection(free, total).T @ sparse.csr_array(kernel)
    return _extending(lagrange, [lagrange.coefficients, rest])


def given_basis(lagrange: Lagrange, basis: Any) -> tuple[Matrix, Matrix]:
    """A user's basis, once it is shown to lie in CR_p and to span the Lagrange space."""
    coefficients = sparse.csr_array(real_matrix(basis, "the basis of S"))
    if coefficients.shape[0] != lagrange.coefficients.shape[0] or coefficients.shape[1] == 0:
        raise InputError(
            f"the basis of S needs {lagrange.coefficients.shape[0]} rows, the values at the "
            f"{lagrange.element.size} Lagrange nodes of each cell, and a column for each "
            f"function, but has shape {coefficients.shape}"
        )
    values = HilbertSpace(coefficients.T @ coefficients, "the nodal values of S")
    _require_small_jumps(lagrange, coefficients)
    columns, blocks = lagrange.coefficients.tocsc(), [sparse.csr_array((values.dim, 0))]
    for start in range(0, lagrange.dim, 256):
        wanted = dense(columns[:, start : start + 256])
        found = values.riesz.inverse @ (coefficients.T @ wanted)
        found += values.riesz.inverse @ (coefficients.T @ (wanted - coefficients @ found))
        missed = np.abs(wanted - coefficients @ found).max(axis=0)
        if missed.max() > 1e-10:
            raise InputError(
                f"S does not contain the Lagrange space of degree {lagrange.degree}: it misses the "
                f"basis function of the node {lagrange.nodes[start + missed.argmax()].tolist()}"
            )
        found[np.abs(found) * values.basis_norms[:, None] < 1e-15] = 0
        blocks.append(sparse.csr_array(found))
    return coefficients, sparse.hstack(blocks, format="csr")


def _require_small_jumps(lagrange: Lagrange, coefficients: Matrix) -> None:
    mesh, p = lagrange.mesh, lagrange.degree
    jumps = jump_means(mesh, lagrange.element, p - 1) @ coefficients
    sizes = abs(coefficients).max(axis=0).toarray().ravel()
    relative = abs(scaled(jumps, np.ones(jumps.shape[0]), 1 / sizes))
    if relative.max() > 1e-11:
        row, column = np.unravel_index(relative.argmax(), relative.shape)
        face = mesh.faces[row // (jumps.shape[0] // len(mesh.faces))]
        raise InputError(
            f"S is not contained in CR_{p}: the jump of basis function {column} on the face with "
            f"the vertices {face.tolist()} is not orthogonal to the polynomials of degree {p - 1} "
            f"(relative moment {relative.max():.2g})"
        )
