"""Values and derivatives of a space's functions, at the same reference points on many cells."""

import numpy as np

from absqopt.toolkit import Matrix

from ..reference.element import without_noise
from ..reference.tensors import tensor_power
from .assembly import clean_product, on_cells, weighted
from .space import Functions


def sample(functions: Functions, table: np.ndarray, cells: np.ndarray, rows: np.ndarray) -> Matrix:
    """Row r applies the reference functional `table[rows[r]]` on `cells[r]` to each function."""
    picks = on_cells(without_noise(table), cells, rows, len(functions.problem.mesh.cells))
    return clean_product(picks, functions.coefficients)


def sample_derivatives(
    functions: Functions,
    table: np.ndarray,
    cells: np.ndarray,
    rows: np.ndarray,
    directions: np.ndarray,
) -> Matrix:
    """The same for `directions[r]` · D^k, from a table of the reference derivatives of order k."""
    mesh = functions.problem.mesh
    order = round(np.log(table.shape[-1]) / np.log(mesh.dim))
    frames = tensor_power(mesh.barycentric_gradients[cells, 1:], order)
    table = without_noise(table.reshape(len(table), table.shape[1] * table.shape[2])).reshape(
        table.shape
    )
    picks = sum(
        weighted(factor, on_cells(table[..., a], cells, rows, len(mesh.cells)))
        for a, factor in enumerate(np.einsum("rad,rd->ar", frames, directions))
    )
    return clean_product(picks, functions.coefficients)
