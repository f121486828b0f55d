"""A lower bound for the distance from S to V, by duality.

Let W be the piecewise polynomial fields that are orthogonal to the derivatives of V: equilibrated
on each cell, with no jump that a trace of V can see. The projection of D_h s onto W is no longer
than dist(s, V). The jumps are imposed by multipliers on the faces where V is free, so holes and
Neumann faces need no care. Fields are measured with the inverse of the material.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from absqopt import Operator
from absqopt.toolkit import EPSILON, AssembledSpace, Matrix, SchurDistance, require_memory

from ..problems.problem import Problem
from ..reference.element import Element
from ..reference.equilibrated import EquilibratedFields
from .assembly import assemble, contract, on_places
from .space import FiniteElementSpace


class _Multipliers(AssembledSpace):
    """Their Gram matrix is the largest of all, so it is assembled whenever it is needed."""

    def __init__(self, dim: int, assemble_gram: Callable[[], Matrix]) -> None:
        super().__init__(dim, "multipliers", transient=True)
        self._assemble_gram = assemble_gram

    def assemble_gram(self) -> Matrix:
        return self._assemble_gram()


class DualFields:
    """W: the `reference` fields on each cell, as far as the multipliers `traces` do not see them.

    `traces` has a row for each column of `with_traces` on each cell.
    """

    def __init__(self, problem: Problem, reference: EquilibratedFields, traces: Matrix) -> None:
        self.problem, self.reference, self.traces = problem, reference, traces
        self.with_traces = reference.paired_with_traces()

    def paired_with(self, element: Element) -> np.ndarray:
        return self.reference.paired_with(element)

    def inverse_metric(self, cells: slice | np.ndarray) -> np.ndarray:
        return self.problem.inverse_metric(cells)

    def roots(self, cells: slice | np.ndarray) -> np.ndarray:
        """The Cholesky factors of the Gram matrices of the fields, for the mean on each cell."""
        gram = contract(self.inverse_metric(cells), self.reference.products)
        # Against a breakdown by rounding. It can only lower the distance.
        np.einsum("kii->ki", gram)[:] *= 1 + gram.shape[-1] * EPSILON
        return np.linalg.cholesky(gram)

    def represented(self, cells: slice | np.ndarray, *pairings: np.ndarray) -> list[np.ndarray]:
        """[K, :, j] is the field on K that represents column j, in an orthonormal basis.

        All share the Cholesky factors. Otherwise each would have errors of its own on thin cells,
        and the distance, in which they cancel, would not vanish on S ∩ V.
        """
        roots, sizes = self.roots(cells), np.sqrt(self.problem.mesh.volumes[cells, None, None])
        return [sizes * _substituted(roots, pairing) for pairing in pairings]

    @property
    def noise(self) -> float:
        """The relative rounding errors, from the condition number of the local solves."""
        problem, stiffnesses = self.problem, self.problem.principal_stiffnesses()
        anisotropy = float((stiffnesses[:, -1] / stiffnesses[:, 0]).max())
        return EPSILON * anisotropy * problem.mesh.gamma ** (2 * problem.order)

    def products(self, pairings: list[np.ndarray], left: Matrix, right: Matrix) -> Matrix:
        """Of the fields that represent the first pairing and the last, for two bases."""

        def local(cells: slice) -> np.ndarray:
            fields = self.represented(cells, *pairings)
            return fields[0].transpose(0, 2, 1) @ fields[-1]

        return assemble(local, len(self.problem.mesh.cells), left, right)


def lower_distance(
    S: FiniteElementSpace, W: DualFields, embedding: Operator | None = None
) -> SchurDistance:
    """‖P_W D_h s‖² and the jump term of the norm; on a subspace, if its `embedding` is given."""
    with_s, traces = W.paired_with(S.element), W.traces
    entries = len(S.mesh.cells) * W.with_traces.shape[1] ** 2
    require_memory(60 * entries, f"the fields of degree {W.reference.degree + 1}")
    gram = partial(W.products, [W.with_traces], traces, traces)
    multipliers = _Multipliers(traces.shape[1], gram)
    base = W.products([with_s], S.coefficients, S.coefficients)
    coupling = W.products([with_s, W.with_traces], S.coefficients, traces)
    X = Operator.of_matrix(base if S.jump_term is None else base + S.jump_term, S, S.dual)
    C = Operator.of_matrix(coupling, multipliers, S.dual)
    if embedding is not None:
        X, C = embedding.dual @ X @ embedding, embedding.dual @ C
    return SchurDistance(X, C, noise=W.noise)


def face_multipliers(problem: Problem, degree: int) -> Matrix:
    """The polynomials of `degree` on the faces where V is free, on the faces of each cell."""
    count = math.comb(degree + problem.mesh.dim - 1, degree)
    return on_places(~problem.is_fixed[0], problem.mesh.cell_faces, count)


def _substituted(lower: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """L⁻¹ rhs for each of many small triangular L, which SciPy would take one by one."""
    result = np.empty((len(lower), *rhs.shape))
    for i, row in enumerate(rhs):
        known = (lower[:, i, None, :i] @ result[:, :i])[:, 0]
        result[:, i] = (row - known) / lower[:, i, i, None]
    return result
