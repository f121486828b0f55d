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
from ..reference.equilibrated import EquilibratedFields, equilibrated_fields
from .assembly import assemble, contract, number_kept, selection, spread
from .plate_numbering import PlateNumbering
from .space import FiniteElementSpace


class _Multipliers(AssembledSpace):
    """Their Gram matrix is the largest of all, so it is assembled whenever it is needed."""

    def __init__(self, dim: int, assemble_gram: Callable[[], Matrix], fills_heavily: bool) -> None:
        super().__init__(dim, "multipliers", fills_heavily=fills_heavily, transient=True)
        self._assemble_gram = assemble_gram

    def assemble_gram(self) -> Matrix:
        return self._assemble_gram()


def lower_distance(S: FiniteElementSpace, degree: int) -> SchurDistance:
    """‖P_W D_h s‖² for the fields of `degree` − 1: in 2D, locally the curls of `degree`."""
    problem, mesh, cell_count = S.problem, S.mesh, len(S.mesh.cells)
    fields = equilibrated_fields(mesh.dim, S.order, degree - 1)
    with_s, with_traces = fields.paired_with(S.element), fields.paired_with_traces()
    require_memory(60 * cell_count * with_traces.shape[1] ** 2, f"the fields of degree {degree}")
    traces = free_traces(problem, fields)
    projected = partial(_projected, problem, fields.products)
    gram = partial(projected, with_traces, with_traces, traces, traces)
    multipliers = _Multipliers(traces.shape[1], gram, mesh.dim > 2)
    base = projected(with_s, with_s, S.coefficients, S.coefficients)
    coupling = projected(with_s, with_traces, S.coefficients, traces)
    stiffnesses = problem.principal_stiffnesses()
    anisotropy = float((stiffnesses[:, -1] / stiffnesses[:, 0]).max())
    return SchurDistance(
        Operator.of_matrix(base if S.jump_term is None else base + S.jump_term, S, S.dual),
        Operator.of_matrix(coupling, multipliers, S.dual),
        # the condition number of the local solves
        noise=EPSILON * anisotropy * mesh.gamma ** (2 * S.order),
    )


def free_traces(problem: Problem, fields: EquilibratedFields) -> Matrix:
    """The multipliers, with a row for each column of `fields.paired_with_traces` on each cell."""
    if problem.order == 2:
        return PlateNumbering(problem, fields.plate_dofs).coefficients
    is_free, count = ~problem.is_fixed[0], math.comb(fields.degree + fields.dim - 1, fields.degree)
    numbers = spread(number_kept(is_free)[problem.mesh.cell_faces], count)
    return selection(numbers, int(is_free.sum()) * count)


def _projected(
    problem: Problem,
    products: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    left: Matrix,
    right: Matrix,
) -> Matrix:
    """The products of the fields that represent two sets of functionals, cell by cell.

    All products share the Cholesky factors. Otherwise each would have errors of its own on thin
    cells, and the distance, in which they cancel, would not vanish on S ∩ V.
    """
    mesh = problem.mesh

    def local(cells: slice) -> np.ndarray:
        # A mesh that repeats itself has few shapes of cells.
        metrics, kinds = np.unique(problem.inverse_metric(cells), axis=0, return_inverse=True)
        gram = contract(metrics, products)
        # Against a breakdown by rounding. It can only lower the distance.
        np.einsum("kii->ki", gram)[:] *= 1 + len(first) * EPSILON
        factors = np.linalg.cholesky(gram)
        fields = _substituted(factors, first)
        others = fields if second is first else _substituted(factors, second)
        return mesh.volumes[cells, None, None] * (fields.transpose(0, 2, 1) @ others)[kinds.ravel()]

    return assemble(local, len(mesh.cells), left, right)


def _substituted(lower: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    """L⁻¹ rhs for each of many small triangular L, which SciPy would take one by one."""
    result = np.empty((len(lower), *rhs.shape))
    for i, row in enumerate(rhs):
        known = (lower[:, i, None, :i] @ result[:, :i])[:, 0]
        result[:, i] = (row - known) / lower[:, i, i, None]
    return result
