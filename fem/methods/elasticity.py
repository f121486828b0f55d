"""The penalised Crouzeix-Raviart method for elasticity, from part III (arXiv 1710.03452)."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from absqopt import HilbertSpace, InputError
from absqopt.toolkit import Matrix

from ..problems.elasticity import Elasticity
from ..spaces.assembly import by_cell
from .polynomial_space import require_penalty
from .vectors import VectorCrouzeixRaviart


class ElasticitySpace(VectorCrouzeixRaviart):
    """Its norm adds 2μη J to the broken energy, which restores Korn's inequality.

    J is the jump term of DG, and η is `penalty`, by default 1.
    """

    problem: Elasticity

    def __init__(
        self,
        mesh: Elasticity,
        degree: int = 1,
        *,
        penalty: float | None = None,
        basis: Any = "local",
        solver: str = "auto",
    ) -> None:
        self.has_default_penalty = penalty is None
        self.norm_penalty = 1.0 if penalty is None else require_penalty(penalty)
        if self.norm_penalty == 0:
            raise InputError(
                "the penalty must be positive, since without it Korn's inequality fails"
            )
        super().__init__(mesh, degree, basis=basis, solver=solver)

    @property
    def jump_root(self) -> Matrix:
        roots = [self.component.face_terms.penalty_root] * self.mesh.dim
        return math.sqrt(self.norm_penalty) * by_cell(roots, int(self.problem.jump_faces.sum()))

    @cached_property
    def distance_scale(self) -> HilbertSpace:
        """With λ at most μ. Distances to V do not grow with λ, and would look like 0 beside it."""
        problem = self.problem
        if (problem.lambdas <= problem.mus).all():
            return self
        milder = np.minimum(problem.lambdas, problem.mus), problem.mus
        neumann = problem.arguments().get("neumann")
        return ElasticitySpace(
            Elasticity(self.mesh, milder, neumann), self.degree, penalty=self.penalty
        )
