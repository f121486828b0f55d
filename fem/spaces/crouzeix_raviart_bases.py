"""Bases of spaces S between the Lagrange space and CR_p."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import eval_jacobi

from absqopt import HilbertSpace, InputError
from absqopt.toolkit import Matrix, dense, require_choice, scaled

from ..meshes.topology import component_labels
from ..problems.problem import Problem
from ..reference.element import without_noise
from ..tolerances import CANCELLED, JUMP_MOMENT, REPRODUCTION
from .assembly import clean_product, from_rows, number_kept, on_each, on_places, selection
from .basis import Basis, nodal_values
from .dofs import Dofs
from .face_terms import FaceTerms
from .nodes import LagrangeNodes
from .null_space import null_space
from .space import Piecewise

# The nodal values of a basis on every cell, and the coordinates in it of the Lagrange basis.
Construction = Callable[[LagrangeNodes], tuple[Matrix, Matrix]]
COLUMNS_AT_ONCE = 256


class CrouzeixRaviartBasis:
    """The `Definition` for "local", "full", or a user's matrix."""

    def __init__(self, choice: Any) -> None:
        if isinstance(choice, str):
            require_choice("basis", choice, CONSTRUCTIONS)
        self._choice = choice

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        if not isinstance(self._choice, str):
            coefficients, lagrange = _given_basis(nodes, self._choice)
            return Basis(coefficients, lagrange_coordinates=lagrange, is_definite=True)
        construct = CONSTRUCTIONS[self._choice]
        coefficients, lagrange = construct(nodes)
        moments = Dofs("faces", nodes.degree - 1)
        if self._choice == "local" and nodes.mesh.dim > 2 and nodes.degree > 1:
            # The boundary moments do not single out this subspace from its unconstrained version.
            return Basis(coefficients, (moments,), None, lagrange, is_definite=True)
        unconstrained = partial(_unconstrained, construct, nodes.problem, nodes.degree)
        return Basis(coefficients, (moments,), unconstrained, lagrange, is_definite=True)


def _unconstrained(construct: Construction, problem: Problem, degree: int) -> Matrix:
    return construct(LagrangeNodes(problem.unconstrained(), degree))[0]


def _local_basis(nodes: LagrangeNodes) -> tuple[Matrix, Matrix]:
    """All of CR_p in 2D and for p = 1; otherwise a subspace with a local basis."""
    d, p = nodes.mesh.dim, nodes.degree
    phi = eval_jacobi(p, 0, d - 2, 1 - 2 * nodes.element.nodes)
    beta = (phi.sum(axis=1, keepdims=True) - 1) / d
    if p % 2:
        return _odd_basis(nodes, without_noise(phi - beta), 1 - phi[0, 0])
    on_cells = on_each(beta, len(nodes.mesh.cells))
    if not nodes.problem.is_fixed.any():  # their sum is continuous, so a Lagrange function then
        return _extending(nodes, [on_cells[:, 1:]])
    return _extending(nodes, [on_cells, _boundary_functions(nodes, phi)] if d == 2 else [on_cells])


def _extending(nodes: LagrangeNodes, parts: list[Matrix]) -> tuple[Matrix, Matrix]:
    coefficients = sparse.hstack([nodes.continuous_basis, *parts], format="csr")
    return coefficients, sparse.eye_array(coefficients.shape[1], nodes.free_count, format="csr")


def _odd_basis(nodes: LagrangeNodes, psi: np.ndarray, peak: float) -> tuple[Matrix, Matrix]:
    """One function ψ_F for each free face, then the Lagrange functions of the non-vertices."""
    mesh = nodes.mesh
    is_free_face, is_free_vertex = ~nodes.problem.is_fixed[0], nodes.is_free[: len(mesh.points)]
    vertex_count = int(is_free_vertex.sum())
    on_faces = on_each(psi, len(mesh.cells)) @ on_places(is_free_face, mesh.cell_faces)
    parts = [on_faces, nodes.continuous_basis[:, vertex_count:]]
    # The ψ_F of the faces at z add up to a continuous function, with the value `peak` at z and 0
    # at all other vertices. Its values at the other nodes are taken off again.
    corners = number_kept(is_free_vertex)[mesh.faces[is_free_face]]
    stars = from_rows(np.array([1 / peak]), corners, vertex_count)
    first = nodes.first_places[nodes.is_free][vertex_count:]
    others = clean_product(on_faces[first], stars)
    blocks = [[stars, None], [-others, sparse.eye_array(len(first))]]
    return sparse.hstack(parts, format="csr"), sparse.block_array(blocks, format="csr")


def _boundary_functions(nodes: LagrangeNodes, phi: np.ndarray) -> Matrix:
    """Continuous functions with the trace L_p on one connected part of the Dirichlet boundary.

    The longest part is left out, since all of them together are a sum of the other functions.
    """
    mesh, is_fixed = nodes.mesh, nodes.problem.is_fixed[0]
    starts, ends = mesh.faces[is_fixed].T
    labels = component_labels(starts, ends, len(mesh.points))[starts]
    _, part, lengths = np.unique(labels, return_inverse=True, return_counts=True)
    number = number_kept(np.arange(len(lengths)) != lengths.argmax())[part]
    cells, faces = np.divmod(mesh.face_sides[is_fixed, 0], 3)
    edges, rows = np.nonzero(nodes.element.indices.T[faces] == 0)
    values, columns = np.zeros(nodes.count), np.full(nodes.count, -1)
    on_boundary = nodes.of_cell[cells[edges], rows]
    values[on_boundary], columns[on_boundary] = phi[rows, (faces[edges] + 1) % 3], number[edges]
    everywhere = nodes.of_cell.reshape(-1, 1)
    return from_rows(values[everywhere], columns[everywhere], len(lengths) - 1)


def _full_basis(nodes: LagrangeNodes) -> tuple[Matrix, Matrix]:
    """All of CR_p: the Lagrange space, and the null space of the jump moments beside it."""
    total = nodes.of_cell.size
    others = selection(np.setdiff1d(np.arange(total), nodes.first_places[nodes.is_free]), total)
    advice = "use cr, which is the same space in 2D and for degree 1"
    kernel = null_space(_jump_moments(nodes, others.T.tocsr())[0], "cr-full", advice)
    return _extending(nodes, [others.T @ kernel])


def _jump_moments(nodes: LagrangeNodes, coefficients: Matrix) -> tuple[Matrix, np.ndarray]:
    """Those that vanish on CR_p, and the faces that they are taken on."""
    functions = Piecewise(nodes.problem, nodes.element, coefficients)
    faces = FaceTerms(functions).faces
    return faces.jump_moments(functions, nodes.degree - 1), nodes.mesh.faces[faces.mask]


def _given_basis(nodes: LagrangeNodes, basis: Any) -> tuple[Matrix, Matrix]:
    """A user's basis, once it is shown to lie in CR_p and to span the Lagrange space."""
    coefficients = nodal_values(basis, nodes)
    values = HilbertSpace(coefficients.T @ coefficients, "the nodal values of S")
    _require_small_jumps(nodes, coefficients)
    columns, blocks = nodes.continuous_basis.tocsc(), [sparse.csr_array((values.dim, 0))]
    for start in range(0, nodes.free_count, COLUMNS_AT_ONCE):
        wanted = dense(columns[:, start : start + COLUMNS_AT_ONCE])
        found = values.riesz.inverse @ (coefficients.T @ wanted)
        found += values.riesz.inverse @ (coefficients.T @ (wanted - coefficients @ found))
        missed = np.abs(wanted - coefficients @ found).max(axis=0)
        if missed.max() > REPRODUCTION:
            node = nodes.points[nodes.is_free][start + missed.argmax()]
            raise InputError(
                f"S does not contain the Lagrange space of degree {nodes.degree}: it misses the "
                f"basis function of the node {node.tolist()}; fem.PolynomialSpace takes any space"
            )
        found[np.abs(found) * values.basis_norms[:, None] < CANCELLED / 10] = 0
        blocks.append(sparse.csr_array(found))
    return coefficients, sparse.hstack(blocks, format="csr")


def _require_small_jumps(nodes: LagrangeNodes, coefficients: Matrix) -> None:
    (jumps, faces), p = _jump_moments(nodes, coefficients), nodes.degree
    sizes = abs(coefficients).max(axis=0).toarray().ravel()
    relative = abs(scaled(jumps, np.ones(jumps.shape[0]), 1 / sizes))
    if relative.max() > JUMP_MOMENT:
        row, column = np.unravel_index(relative.argmax(), relative.shape)
        face = faces[row // (jumps.shape[0] // len(faces))]
        raise InputError(
            f"S is not contained in CR_{p}: the jump of basis function {column} on the face with "
            f"the vertices {face.tolist()} is not orthogonal to the polynomials of degree {p - 1} "
            f"(relative moment {relative.max():.2g}); fem.PolynomialSpace takes any space"
        )


CONSTRUCTIONS: dict[str, Construction] = {"local": _local_basis, "full": _full_basis}
