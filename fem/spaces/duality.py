"""A lower bound for the distance from S to H¹₀ or H²₀, by duality.

Let W be the piecewise polynomial fields that are orthogonal to the derivatives of V: equilibrated
on each cell, with no jump that a trace of V can see. The projection of D_h s onto W is no longer
than dist(s, V). The jumps are imposed by multipliers on the interior faces, so holes need no care.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from absqopt import Operator
from absqopt.toolkit import EPSILON, AssembledSpace, Matrix, SchurDistance, require_memory

from ..reference.equilibrated import equilibrated_fields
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
    mesh, cell_count = S.mesh, len(S.mesh.cells)
    fields = equilibrated_fields(mesh.dim, S.order, degree - 1)
    with_s, with_traces = fields.paired_with(S.element), fields.paired_with_traces()
    require_memory(60 * cell_count * with_traces.shape[1] ** 2, f"the fields of degree {degree}")
    if S.order == 1:
        interior, count = ~mesh.is_boundary_face, with_traces.shape[1] // (mesh.dim + 1)
        numbers = spread(number_kept(interior)[mesh.cell_faces], count)
        traces = selection(numbers, int(interior.sum()) * count)
    else:
        traces = PlateNumbering(mesh, fields.plate_dofs).coefficients
    spans = mesh.spans

    def projected(first: np.ndarray, second: np.ndarray, left: Matrix, right: Matrix) -> Matrix:
        def local(cells: slice) -> np.ndarray:
            gram = contract(spans[cells], S.order, fields.products)
            return mesh.volumes[cells, None, None] * (first.T @ np.linalg.solve(gram, second[None]))

        return assemble(local, cell_count, left, right)

    gram = partial(projected, with_traces, with_traces, traces, traces)
    multipliers = _Multipliers(traces.shape[1], gram, mesh.dim > 2)
    base = projected(with_s, with_s, S.coefficients, S.coefficients)
    coupling = projected(with_s, with_traces, S.coefficients, traces)
    return SchurDistance(
        Operator.of_matrix(base, S, S.dual),
        Operator.of_matrix(coupling, multipliers, S.dual),
        noise=EPSILON * mesh.gamma ** (2 * S.order),  # the condition number of the local solves
    )
