"""The scalar product of a direct sum."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Matrix
from . import solvers
from .backend import Backend
from .backends import Sparse, make_backend
from .choice import SolverChoice


class _OfSum(Sparse):
    """Leaves products and solves to the parts, so that copies of one share its factors."""

    def __init__(self, parts: list[Backend], whole: Backend) -> None:
        super().__init__(whole.dim, whole.name, whole.assemble, whole.measure_uncancelled)
        self._parts, self.choice = parts, whole.choice
        self.basis_norms = np.concatenate([part.basis_norms for part in parts])

    @property
    def has_matrix(self) -> bool:
        return all(part.has_matrix for part in self._parts)

    def _by_parts(self, action: str, block: np.ndarray) -> np.ndarray:
        blocks = np.split(block, np.cumsum([part.dim for part in self._parts])[:-1])
        pairs = zip(self._parts, blocks, strict=True)
        return np.concatenate([getattr(part, action)(rows) for part, rows in pairs])

    def apply(self, block: np.ndarray) -> np.ndarray:
        return self._by_parts("apply", block)

    def factorise(self) -> solvers.Solver:
        return solvers.Solver(partial(self._by_parts, "solve"))


def _gram(parts: list[Backend]) -> Matrix:
    return sparse.block_diag([sparse.csr_array(part.gram) for part in parts], format="csr")


def _uncancelled_norms(parts: list[Backend]) -> np.ndarray:
    return np.concatenate([part.uncancelled_norms for part in parts])


def sum_backend(parts: list[Backend], name: str, solver: str | SolverChoice) -> Backend:
    dim, norms = sum(part.dim for part in parts), partial(_uncancelled_norms, parts)
    whole = make_backend(solver, dim, name, partial(_gram, parts), measure_uncancelled=norms)
    return whole if whole.is_dense else _OfSum(parts, whole)
