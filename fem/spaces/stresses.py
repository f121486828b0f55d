"""The dual fields of Stokes flow and elasticity."""

import math

import numpy as np

from absqopt.toolkit import EPSILON, require_memory

from ..problems.vector import VectorProblem
from ..reference.equilibrated import stresses
from ..reference.tensors import tensor_power
from .assembly import by_cell
from .duality import DualFields, face_multipliers

# A smaller λ gives a smaller distance, so the bound stays one. Beyond this λ / k it would gain
# about the reciprocal, and lose more by rounding.
STIFFEST = 3e3


class StressFields(DualFields):
    """The equilibrated matrix fields on the split. Each is J τ Jᵀ for one of the reference cell."""

    def __init__(self, problem: VectorProblem, enrich: int) -> None:
        mesh, (self._k, lambdas) = problem.mesh, problem.moduli
        self._ratios = np.minimum(lambdas / self._k, STIFFEST)
        pairings = mesh.dim**4 * (mesh.dim + 1) * math.comb(enrich - 1 + mesh.dim, mesh.dim)
        require_memory(12 * pairings**2, f"the stresses for enrich {enrich}")
        traces = by_cell([face_multipliers(problem, enrich - 1)] * mesh.dim, len(mesh.cells))
        super().__init__(problem, stresses(mesh.dim, enrich - 1, problem.is_symmetric), traces)

    def inverse_metric(self, cells: slice | np.ndarray) -> np.ndarray:
        """Of (|τ|² − λ (tr τ)² / (dλ + k)) / k."""
        spans, ratios = self.problem.mesh.spans[cells], self._ratios[cells, None, None]
        products = spans @ spans.transpose(0, 2, 1)
        traces = products.reshape(len(spans), -1, 1) * products.reshape(len(spans), 1, -1)
        share = ratios / (self.problem.mesh.dim * ratios + 1)
        return (tensor_power(products, 2) - share * traces) / self._k[cells, None, None]

    def represented(self, cells: slice | np.ndarray, *pairings: np.ndarray) -> list[np.ndarray]:
        """J τ Jᵀ pairs with v as τ does with Jᵀv."""
        turns = self.problem.mesh.spans[cells, None].swapaxes(2, 3)
        return [
            (turns @ fields.reshape(*fields.shape[:2], turns.shape[-1], -1)).reshape(fields.shape)
            for fields in super().represented(cells, *pairings)
        ]

    @property
    def noise(self) -> float:
        bulk = self.problem.mesh.dim * self._ratios + 1
        return EPSILON * (max(bulk.max(), 1 / bulk.min()) + self.problem.mesh.gamma**4)
