"""What the methods for Stokes flow and for elasticity are both built from."""

from typing import Any

from absqopt import InputError
from absqopt.toolkit import require_choice

from ..problems.problem import Problem
from ..problems.vector import VectorProblem
from ..reference.split import split_lagrange_element
from ..smoothers.vectors import VectorOperators
from ..spaces.basis import Basis
from ..spaces.lagrange import MAX_DEGREE, require_degree
from ..spaces.nodes import LagrangeNodes
from ..spaces.nonconforming import NonconformingSpace, Surroundings
from ..spaces.stresses import StressFields
from ..spaces.vectors import VectorLagrange, copies, diagonal
from .crouzeix_raviart import CrouzeixRaviart
from .discretisation import Discretisation
from .polynomial_space import PolynomialSpace


class VectorCrouzeixRaviart(CrouzeixRaviart):
    """CR_p^d. The coordinates of each component in turn are those of the space `component`."""

    def __init__(
        self, mesh: Any, degree: int = 1, *, basis: Any = "local", solver: str = "auto"
    ) -> None:
        require_choice(f"basis for {mesh.title}", basis, ("local",))
        if require_degree(degree, 1, MAX_DEGREE) > 1 and mesh.mesh.dim > 2:
            raise InputError(
                f"{mesh.title} in {mesh.mesh.dim}D is offered with CR_1, not with CR_{degree}"
            )
        self._component = CrouzeixRaviart(mesh.component, degree)
        name = f"CR_{degree}^{mesh.components}"
        PolynomialSpace.__init__(self, mesh, degree, self, name=name, solver=solver)

    @property
    def component(self) -> CrouzeixRaviart:
        return self._component

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        lagrange = diagonal(self.component.basis.lagrange_coordinates, nodes.problem.components)
        return Basis(copies(self.component), lagrange_coordinates=lagrange, is_definite=True)


class VectorDiscretisation(Discretisation):
    degrees = range(1, MAX_DEGREE + 1)
    default_smoother = "divergence"
    bytes_per_cell = 8000

    def conforming(self, problem: Problem, degree: int) -> VectorLagrange:
        return VectorLagrange(problem, degree, is_split=True)

    def conforming_size(self, dim: int, degree: int) -> int:
        return dim * split_lagrange_element(dim, degree).size

    def surroundings(self, S: NonconformingSpace) -> Surroundings:
        if not isinstance(S, VectorCrouzeixRaviart):
            raise InputError(
                f"{S.problem.title} is offered with fem.CrouzeixRaviart, not with {S.name}"
            )
        lagrange = VectorLagrange(S.problem, S.degree)
        lagrange.include_in(S, S.basis.lagrange_coordinates.copy)
        return Surroundings(
            lagrange, lagrange.enriched(S.degree + S.mesh.dim - 1), S, S.component.broken
        )

    def family(self, degree: int) -> type[VectorOperators]:
        return VectorOperators

    def dual_fields(self, problem: Problem, enrich: int) -> StressFields:
        assert isinstance(problem, VectorProblem)
        return StressFields(problem, enrich)
