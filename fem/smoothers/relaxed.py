"""Lowering the norm of a right inverse by local projections."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from absqopt import InputError, Operator
from absqopt.toolkit import Matrix, progress, random_vector, require_memory

from ..spaces.assembly import CHUNK_ENTRIES, from_rows, selection
from ..spaces.space import FiniteElementSpace
from ..tolerances import LOCAL_RIGHT_ANGLE, SAME_STAR
from .sweeps import EqualStars, Sweep

DAMPING = 1.3  # over d + 1, the number of stars that share a cell; below 2 no sweep adds energy
MAX_SWEEPS = 100
LEAST_GROUP = 16  # stars; fewer equal ones are not worth a product of their own
MAX_GROUPS = 8  # among similar stars; looking for more could take quadratic time


def relax(E: Operator, coupling: Operator, sweeps: int) -> Operator:
    """(id − ω Σ_z P_z)^sweeps E, applied factor by factor.

    P_z is the a-orthogonal projection onto the v in V with Πv = 0 and support in the star of z.
    ΠE is unchanged, and so is Eu = u for u in S ∩ V, which is orthogonal to all these v.
    """
    if sweeps > MAX_SWEEPS:
        raise InputError(f"{sweeps} sweeps are over the limit of {MAX_SWEEPS}; use 'optimal'")
    S, V = E.domain, coupling.domain
    assert isinstance(S, FiniteElementSpace) and isinstance(V, FiniteElementSpace)
    groups, local_inverses = _local_projections(S, V, coupling.matrix)
    sweep = Sweep(DAMPING / (S.mesh.dim + 1), groups, local_inverses, V.gram)
    # The inclusion in V is applied by itself, since multiplying it out doubles the entries.
    return Operator(sweep, V, V) ** sweeps @ E.matrix_free()


def _cells_of_functions(space: FiniteElementSpace) -> Matrix:
    """1 where a basis function (column) lives on a cell (row)."""
    cell_count = len(space.mesh.cells)
    owners = selection(np.repeat(np.arange(cell_count), space.element.size), cell_count)
    return ((owners.T.tocsr() @ abs(space.coefficients)) > 0).astype(float)


def _local_projections(
    S: FiniteElementSpace, V: FiniteElementSpace, C: Matrix
) -> tuple[list[EqualStars], Matrix]:
    """The stars that repeat, and T with Σ_z P_z = TA for the others."""
    A, groups = V.gram, []
    A.sort_indices()
    C.sort_indices()
    values, rows, columns = [np.zeros(0)], [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    for inside, rim, tests in _batches_of_stars(S, V):
        local_a = _blocks(A, inside, inside)
        local_c = _blocks(C, tests, inside) / S.basis_norms[tests][:, :, None]
        is_single = np.ones(len(inside), dtype=bool)
        for stars in _similar(local_a):
            around = np.hstack([inside[stars], rim[stars]]).astype(np.intp)
            to_around = np.dstack([local_a[stars], _blocks(A, inside[stars], rim[stars])])
            for same in _equal(to_around, local_c[stars], V.basis_norms[around]):
                first = stars[same[:1]]
                inverse = _constrained_inverse(local_a[first], local_c[first])[0]
                own = around[same, : inside.shape[1]]
                groups.append(EqualStars(inverse @ to_around[same[0]], own, around[same]))
                is_single[stars[same]] = False
        values.append(_constrained_inverse(local_a[is_single], local_c[is_single]).ravel())
        rows.append(np.repeat(inside[is_single], inside.shape[1]))
        columns.append(np.tile(inside[is_single], inside.shape[1]).ravel())
    places = (np.concatenate(rows), np.concatenate(columns))
    return groups, sparse.csr_array((np.concatenate(values), places), shape=A.shape)


def _batches_of_stars(S: FiniteElementSpace, V: FiniteElementSpace) -> Iterator[list[np.ndarray]]:
    """For stars of equal size: the functions of V inside them and on their rim, and those of S."""
    stars = from_rows(np.ones(1), S.mesh.cells, len(S.mesh.points)).T.tocsr()
    touching, supports = stars @ _cells_of_functions(S), _cells_of_functions(V)
    inside = stars @ supports
    rim = inside.copy()
    is_inside = inside.data == supports.sum(axis=0)[inside.indices]
    inside.data[~is_inside] = rim.data[is_inside] = 0
    parts = inside, rim, touching
    for part in parts:
        part.eliminate_zeros()
        part.sort_indices()
    sizes = np.column_stack([np.diff(part.indptr) for part in parts]).astype(np.int64)
    require_memory(50.0 * np.sum(sizes[:, 0] ** 2), "the smoother relaxed")
    kinds, kind_of = np.unique(sizes, axis=0, return_inverse=True)
    for kind, counts in enumerate(progress(kinds, "local problems")):
        vertices = np.flatnonzero(kind_of == kind)
        batches = 1 + len(vertices) * counts[0] * counts.sum() // CHUNK_ENTRIES
        for batch in np.array_split(vertices, min(batches, len(vertices))) if counts[0] else []:
            yield [
                part[batch].indices.reshape(len(batch), count)
                for part, count in zip(parts, counts, strict=True)
            ]


def _similar(blocks: np.ndarray) -> list[np.ndarray]:
    """Large sets of blocks whose diagonals have the same weighted mean, to single precision."""
    means = np.einsum("kii->ki", blocks) @ np.abs(random_vector(blocks.shape[1]))
    mantissas, exponents = np.frexp(means)
    keys = mantissas.astype(np.float32) + exponents
    _, kind_of, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return [np.flatnonzero(kind_of == kind) for kind in np.flatnonzero(counts >= LEAST_GROUP)]


def _equal(A: np.ndarray, C: np.ndarray, norms: np.ndarray) -> Iterator[np.ndarray]:
    """Large sets of stars that have the same matrices. `norms` are those of the columns of A."""
    left = np.arange(len(A))
    for _ in range(MAX_GROUPS):
        if len(left) < LEAST_GROUP:
            return
        first = left[len(left) // 2]
        inner = norms[first, : A.shape[1]]
        same = (abs(A[left] - A[first]) <= SAME_STAR * np.outer(inner, norms[first])).all((1, 2))
        same &= (abs(C[left] - C[first]) <= SAME_STAR * inner).all((1, 2))
        if same.sum() >= LEAST_GROUP:
            yield left[same]
        left = left[~same]


def _blocks(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    if not rows.size:
        return np.zeros(rows.shape)
    return matrix[rows.flatten(), columns.flatten()].reshape(rows.shape)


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
