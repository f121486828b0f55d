"""Sparse matrices from per-cell data."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from absqopt.toolkit import Matrix, one_blas_thread, progress

from ..tolerances import CANCELLED

CHUNK_ENTRIES = 4_000_000


def _index_type(largest: int) -> type:
    return np.int32 if largest < 2**31 else np.int64


def from_rows(values: np.ndarray, columns: np.ndarray, width: int) -> Matrix:
    """Row r has `values[r]` in `columns[r]`. Zeros and negative columns are left out."""
    values, columns = np.broadcast_arrays(values, columns)
    kept = (values != 0) & (columns >= 0)
    index = _index_type(max(width, values.size))
    starts: np.ndarray = np.concatenate(
        [[0], np.cumsum(kept.sum(axis=-1), dtype=index)], dtype=index
    )
    entries = (values[kept].astype(float), columns[kept].astype(index), starts)
    return sparse.csr_array(entries, shape=(len(starts) - 1, width))


def selection(columns: np.ndarray, width: int) -> Matrix:
    return from_rows(np.ones(1), columns.reshape(-1, 1), width)


def number_kept(kept: np.ndarray) -> np.ndarray:
    """Consecutive numbers where the mask is set, and -1 elsewhere."""
    return np.where(kept, np.cumsum(kept) - 1, -1)


def spread(numbers: np.ndarray, count: int) -> np.ndarray:
    """`count` consecutive numbers for each of the given ones, on a new axis; -1 stays negative."""
    return numbers[..., None] * count + np.arange(count)


def on_places(is_free: np.ndarray, places: np.ndarray, count: int = 1) -> Matrix:
    """From `count` coordinates on each free place to those on the given `places` in turn."""
    return selection(spread(number_kept(is_free)[places], count), int(is_free.sum()) * count)


def on_cells(table: np.ndarray, cells: np.ndarray, rows: np.ndarray, cell_count: int) -> Matrix:
    """Row r applies `table[rows[r]]` to the block of coefficients of `cells[r]`."""
    picked = sparse.csr_array(table)[rows]
    width = cell_count * table.shape[1]
    index = _index_type(max(width, picked.nnz))
    offsets = np.repeat((cells * table.shape[1]).astype(index), np.diff(picked.indptr))
    entries = (picked.data, picked.indices + offsets, picked.indptr.astype(index))
    return sparse.csr_array(entries, shape=(len(rows), width))


def on_each(table: np.ndarray, count: int) -> Matrix:
    """The block diagonal matrix with `count` copies of `table`."""
    cells, rows = np.divmod(np.arange(count * len(table)), max(len(table), 1))
    return on_cells(table, cells, rows, count)


def by_cell(parts: list[Matrix], cell_count: int) -> Matrix:
    """The parts side by side, with the rows that each has for a cell brought together."""
    places = np.split(
        np.arange(sum(p.shape[0] for p in parts)), np.cumsum([p.shape[0] for p in parts])[:-1]
    )
    order = np.hstack([rows.reshape(cell_count, -1) for rows in places]).ravel()
    return sparse.block_diag(parts, format="csr")[order]


def weighted(factors: np.ndarray, matrix: Matrix) -> Matrix:
    """The matrix with its rows multiplied by the factors."""
    return sparse.diags_array(factors, format="csr") @ matrix


def clean_product(left: Matrix, right: Matrix) -> Matrix:
    """left @ right without the entries that have cancelled to rounding noise."""
    left, right = left.tocsr(), right.tocsr()
    product = left @ right
    if product.nnz in (0, np.diff(right.indptr)[left.indices].sum()):  # nothing was added up
        return product
    return sparse.csr_array(product.multiply(abs(product) > CANCELLED * (abs(left) @ abs(right))))


def assemble(
    local: Callable[[slice], np.ndarray], cell_count: int, left: Matrix, right: Matrix
) -> Matrix:
    """Σ_K left_Kᵀ local_K right_K, where left_K and right_K are the rows of cell K.

    `local` gives the matrices of a range of cells, so that they need not all exist at once.
    """
    rows, columns = left.shape[0] // cell_count, right.shape[0] // cell_count
    step = max(CHUNK_ENTRIES // (rows * columns), 1)
    # Partial sums of similar size are merged, so that no entry is copied more than log n times.
    sums: list[Matrix] = []
    for start in progress(range(0, cell_count, step), "assembly"):
        stop = min(start + step, cell_count)
        part = left[start * rows : stop * rows].T.tocsr() @ (
            block_diagonal(local(slice(start, stop))) @ right[start * columns : stop * columns]
        )
        while sums and (sums[-1].nnz <= part.nnz or stop == cell_count):
            part = sums.pop() + part
        sums.append(part)
    return sums[0]


def block_diagonal(blocks: np.ndarray) -> Matrix:
    count, rows, columns = blocks.shape
    indices = np.arange(count * columns, dtype=np.int32).reshape(count, 1, columns)
    starts = np.arange(0, blocks.size + 1, columns, dtype=np.int32)
    entries = (blocks.ravel(), np.broadcast_to(indices, blocks.shape).ravel(), starts)
    return sparse.csr_array(entries, shape=(count * rows, count * columns))


def contract(metric: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Per-cell means of products of derivatives, from their reference means and a metric."""
    with one_blas_thread():
        return np.tensordot(metric, products, 2)
