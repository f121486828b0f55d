"""Lowering the norm of a right inverse by local projections."""

import numpy as np
from scipy import sparse

from absqopt import InputError, Operator
from absqopt.toolkit import Matrix, progress, require_memory

from ..spaces.assembly import CHUNK_ENTRIES, from_rows, selection
from ..spaces.space import FiniteElementSpace
from ..tolerances import LOCAL_RIGHT_ANGLE

DAMPING = 1.3  # over d + 1, the number of stars that share a cell; below 2 no sweep adds energy
MAX_SWEEPS = 100


def relax(E: Operator, coupling: Operator, sweeps: int) -> Operator:
    """(id − ω Σ_z P_z)^sweeps E, applied factor by factor.

    P_z is the a-orthogonal projection onto the v in V with Πv = 0 and support in the star of z.
    ΠE is unchanged, and so is Eu = u for u in S ∩ V, which is orthogonal to all these v.
    """
    if sweeps > MAX_SWEEPS:
        raise InputError(f"{sweeps} sweeps are over the limit of {MAX_SWEEPS}; use 'optimal'")
    S, V = E.domain, coupling.domain
    assert isinstance(S, FiniteElementSpace) and isinstance(V, FiniteElementSpace)
    local_inverses = Operator.of_matrix(_local_inverses(S, V, coupling.matrix), V.dual, V)
    sweep = V.identity - DAMPING / (S.mesh.dim + 1) * (local_inverses.matrix_free() @ V.riesz)
    return sweep**sweeps @ E


def _cells_of_functions(space: FiniteElementSpace) -> Matrix:
    """1 where a basis function (column) lives on a cell (row)."""
    cell_count = len(space.mesh.cells)
    owners = selection(np.repeat(np.arange(cell_count), space.element.size), cell_count)
    return ((owners.T.tocsr() @ abs(space.coefficients)) > 0).astype(float)


def _local_inverses(S: FiniteElementSpace, V: FiniteElementSpace, C: Matrix) -> Matrix:
    """T with Σ_z P_z = TA. Stars with equal numbers of functions are solved in one batch."""
    stars = from_rows(np.ones(1), S.mesh.cells, len(S.mesh.points)).T.tocsr()
    touching, supports = stars @ _cells_of_functions(S), _cells_of_functions(V)
    inside = stars @ supports
    inside.data[inside.data < supports.sum(axis=0)[inside.indices]] = 0
    inside.eliminate_zeros()
    sizes = np.column_stack([np.diff(inside.indptr), np.diff(touching.indptr)]).astype(np.int64)
    require_memory(50.0 * np.sum(sizes[:, 0] ** 2), "the smoother relaxed")
    A = V.gram
    A.sort_indices()
    C.sort_indices()
    values, rows, columns = [np.zeros(0)], [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    kinds, kind_of = np.unique(sizes, axis=0, return_inverse=True)
    for kind, (size, constraints) in enumerate(progress(kinds, "local problems")):
        vertices = np.flatnonzero(kind_of == kind)
        batches = 1 + len(vertices) * size * (size + constraints) // CHUNK_ENTRIES
        for batch in np.array_split(vertices, min(batches, len(vertices))) if size else []:
            dofs = inside[batch].indices.reshape(len(batch), size)
            tests = touching[batch].indices.reshape(len(batch), constraints)
            local_c = _blocks(C, tests, dofs) / S.basis_norms[tests][:, :, None]
            values.append(_constrained_inverse(_blocks(A, dofs, dofs), local_c).ravel())
            rows.append(np.repeat(dofs, size))
            columns.append(np.tile(dofs, size).ravel())
    places = (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_array((np.concatenate(values), places), shape=A.shape)


def _blocks(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    return matrix[rows.ravel(), columns.ravel()].reshape(rows.shape)


def _constrained_inverse(A: np.ndarray, C: np.ndarray) -> np.ndarray:
    """Y Yᵀ for an A-orthonormal basis Y of the kernel of C, whose rows may be dependent."""
    sizes = np.sqrt(np.einsum("kii->ki", A))
    lower = np.linalg.cholesky(A / sizes[:, :, None] / sizes[:, None, :])
    orthonormal = np.linalg.inv(lower).transpose(0, 2, 1) / sizes[:, :, None]
    # Both bases have unit vectors, so these singular values are of the size of cosines.
    _, cosines, directions = np.linalg.svd(C @ orthonormal)
    directions[:, : cosines.shape[1]][cosines > LOCAL_RIGHT_ANGLE] = 0
    kernel = orthonormal @ directions.transpose(0, 2, 1)
    return kernel @ kernel.transpose(0, 2, 1)
