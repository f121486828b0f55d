"""Local problems in V, one on each star: the cells around a vertex."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from absqopt import Operator
from absqopt.toolkit import Matrix, progress, random_vector, require_memory

from ..spaces.assembly import CHUNK_ENTRIES, from_rows
from ..spaces.space import FiniteElementSpace, cells_of_functions
from ..tolerances import LOCAL_RIGHT_ANGLE, SAME_STAR
from .star_sum import EqualStars, StarSum

MAX_SWEEPS = 100
LEAST_GROUP = 16  # stars; fewer equal ones are not worth a product of their own
MAX_GROUPS = 8  # among similar stars; looking for more could take quadratic time


def sum_over_stars(
    V: FiniteElementSpace,
    form: Matrix,
    constraints: list[Operator],
    penalty: Operator | None = None,
) -> StarSum:
    """Σ_z T_z `form`, where T_z inverts `form` on the functions of V inside the star of z.

    These functions lie in the kernels of the `constraints`. The local forms gain the squares of the
    rows of `penalty`. All these map V to the dual of a finite element space, and have sparse
    matrices. `form` is symmetric, on V followed by the space of the `penalty`.
    """
    tested: list[Any] = [T.codomain.dual for T in (*constraints, penalty) if T is not None]
    matrices = [
        sparse.diags_array(1 / T.codomain.dual.basis_norms) @ T.matrix for T in constraints
    ] + ([] if penalty is None else [penalty.matrix])
    C, starts = sparse.vstack(matrices, format="csr"), np.cumsum([0, *(S.dim for S in tested)])
    form.sort_indices()
    C.sort_indices()
    groups, norms = [], np.sqrt(form.diagonal())
    values, rows, columns = [np.zeros(0)], [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    for inside, rim, *parts in _batches_of_stars(V, tested):
        rim = np.hstack([rim, *(V.dim + part for part in parts[len(constraints) :])])
        fixed = sum(part.shape[1] for part in parts[: len(constraints)])
        tests = np.hstack([start + part for start, part in zip(starts, parts, strict=False)])
        local_a, local_c = _blocks(form, inside, inside), _blocks(C, tests, inside)
        is_single = np.ones(len(inside), dtype=bool)
        for stars in _similar(local_a):
            around = np.hstack([inside[stars], rim[stars]]).astype(np.intp)
            to_around = np.dstack([local_a[stars], _blocks(form, inside[stars], rim[stars])])
            for same in _equal(to_around, local_c[stars], norms[around]):
                first = stars[same[:1]]
                inverse = _inverses(local_a[first], local_c[first], fixed)[0]
                own = around[same, : inside.shape[1]]
                groups.append(EqualStars(inverse @ to_around[same[0]], own, around[same]))
                is_single[stars[same]] = False
        values.append(_inverses(local_a[is_single], local_c[is_single], fixed).ravel())
        rows.append(np.repeat(inside[is_single], inside.shape[1]))
        columns.append(np.tile(inside[is_single], inside.shape[1]).ravel())
    places = (np.concatenate(rows), np.concatenate(columns))
    return StarSum(groups, sparse.csr_array((np.concatenate(values), places), form.shape), form)


def _inverses(A: np.ndarray, C: np.ndarray, fixed: int) -> np.ndarray:
    """Y Yᵀ for an orthonormal basis Y of the kernel of the first rows of C, which may be dependent.

    The scalar product is A and the squares of the other rows.
    """
    A = A + C[:, fixed:].transpose(0, 2, 1) @ C[:, fixed:]
    sizes = np.sqrt(np.einsum("kii->ki", A))
    lower = np.linalg.cholesky(A / sizes[:, :, None] / sizes[:, None, :])
    bases = np.linalg.inv(lower).transpose(0, 2, 1) / sizes[:, :, None]
    if fixed:
        # Both bases have unit vectors, so these singular values are of the size of cosines.
        _, cosines, directions = np.linalg.svd(C[:, :fixed] @ bases)
        directions[:, : cosines.shape[1]][cosines > LOCAL_RIGHT_ANGLE] = 0
        bases = bases @ directions.transpose(0, 2, 1)
    return bases @ bases.transpose(0, 2, 1)


def touching_stars(S: FiniteElementSpace) -> Matrix:
    """Has an entry where a basis function (column) lives in the star of a vertex (row)."""
    return _stars(S) @ cells_of_functions(S)


def _stars(S: FiniteElementSpace) -> Matrix:
    return from_rows(np.ones(1), S.mesh.cells, len(S.mesh.points)).T.tocsr()


def _batches_of_stars(
    V: FiniteElementSpace, others: list[FiniteElementSpace]
) -> Iterator[list[np.ndarray]]:
    """For stars of equal size: the functions of V inside them and on their rim, and the others'."""
    supports = cells_of_functions(V)
    inside = _stars(V) @ supports
    rim = inside.copy()
    is_inside = inside.data == supports.sum(axis=0)[inside.indices]
    inside.data[~is_inside] = rim.data[is_inside] = 0
    parts = inside, rim, *map(touching_stars, others)
    for part in parts:
        part.eliminate_zeros()
        part.sort_indices()
    sizes = np.column_stack([np.diff(part.indptr) for part in parts]).astype(np.int64)
    require_memory(50.0 * np.sum(sizes[:, 0] ** 2), "the local problems of the smoother")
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
        size = max(np.abs(C[first] / inner).max(initial=0), 1)
        same &= (abs(C[left] - C[first]) <= SAME_STAR * size * inner).all((1, 2))
        if same.sum() >= LEAST_GROUP:
            yield left[same]
        left = left[~same]


def _blocks(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    if not rows.size:
        return np.zeros(rows.shape)
    return matrix[rows.flatten(), columns.flatten()].reshape(rows.shape)
