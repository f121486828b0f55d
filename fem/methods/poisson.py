"""What the methods for the Poisson problem are built from."""

import math

from ..problems.problem import Problem
from ..reference.equilibrated import fluxes
from ..smoothers.poisson import PoissonOperators
from ..spaces.broken import Broken
from ..spaces.duality import DualFields, face_multipliers
from ..spaces.lagrange import MAX_DEGREE, Lagrange
from ..spaces.nonconforming import NonconformingSpace, Surroundings
from .discretisation import Discretisation


class PoissonDiscretisation(Discretisation):
    degrees = range(1, MAX_DEGREE + 1)
    takes_penalty = True
    bytes_per_cell = 800

    def conforming(self, problem: Problem, degree: int) -> Lagrange:
        return Lagrange(problem, degree)

    def conforming_size(self, dim: int, degree: int) -> int:
        return math.comb(degree + dim, dim)

    def surroundings(self, S: NonconformingSpace) -> Surroundings:
        lagrange = self.conforming(S.problem, S.degree)
        V = lagrange.enriched(S.degree + S.mesh.dim - 1)
        with_averages: NonconformingSpace | Broken = S
        if S.basis.lagrange_coordinates is None:
            with_averages = Broken(S.problem, S.element)
            with_averages.include(S)
            with_averages.include(lagrange)
        else:
            lagrange.include_in(S, S.basis.lagrange_coordinates.copy)
        broken = Broken(S.problem, V.element)
        broken.include(V)
        broken.include(with_averages, V.numbering.element.dofs_of(S.element))
        return Surroundings(lagrange, V, with_averages, broken)

    def family(self, degree: int) -> type[PoissonOperators]:
        return PoissonOperators

    def dual_fields(self, problem: Problem, enrich: int) -> DualFields:
        fields = fluxes(problem.mesh.dim, enrich - 1)
        return DualFields(problem, fields, face_multipliers(problem, fields.degree))
