"""Vector fields whose components lie in a scalar space. Coordinates go component by component."""

from functools import partial

import numpy as np
from scipy import sparse

from absqopt.toolkit import Matrix

from ..problems.problem import Problem
from ..reference.vectors import vector_element
from .assembly import by_cell
from .conforming import ConformingSpace
from .lagrange import Lagrange, relative
from .nodes import Averaging, LagrangeNodes
from .space import Functions, Piecewise, energy_matrix


def copies(scalar: Functions) -> Matrix:
    """The `coefficients` of the fields that have one of these functions in one component."""
    mesh = scalar.problem.mesh
    return by_cell([scalar.coefficients] * mesh.dim, len(mesh.cells))


def diagonal(matrix: Matrix, count: int) -> Matrix:
    """The same map on each of so many components."""
    return sparse.block_diag([matrix] * count, format="csr")


class SplitLagrange(ConformingSpace):
    """The continuous functions in V that are polynomials on the barycentric split of a cell."""

    def __init__(self, problem: Problem, degree: int) -> None:
        self.degree, self.numbering = degree, LagrangeNodes(problem, degree, is_split=True)
        element, basis = self.numbering.element, self.numbering.continuous_basis
        super().__init__(problem, element, basis, f"split Lagrange_{degree}")

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        return self.numbering.values_of(source, averaging)


class VectorLagrange(ConformingSpace):
    """The continuous fields of `degree`, on the cells, where they lock, or on their split."""

    def __init__(self, problem: Problem, degree: int, is_split: bool = False) -> None:
        self.degree, self.relatives = degree, {(degree, is_split): self}
        self._component = scalar = (SplitLagrange if is_split else Lagrange)(
            problem.component, degree
        )
        element = vector_element(scalar.element, problem.components)
        super().__init__(problem, element, copies(scalar), f"({scalar.name})^{problem.components}")

    @property
    def component(self) -> ConformingSpace:
        return self._component

    def assemble_gram(self) -> Matrix:
        if self.problem.material.shape[-1] > 1:
            return super().assemble_gram()
        return diagonal(energy_matrix(self.component, self.component), self.problem.components)

    def relative(self, degree: int, is_split: bool) -> "VectorLagrange":
        make = partial(VectorLagrange, self.problem, degree, is_split)
        return relative(self, (degree, is_split), make)

    def enriched(self, degree: int) -> "VectorLagrange":
        return self.relative(max(degree, self.degree), is_split=True)

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        scalar, target = source.element.scalar, self.component
        rows = np.arange(source.coefficients.shape[0]).reshape(-1, self.mesh.dim, scalar.size)
        parts = (
            Piecewise(target.problem, scalar, source.coefficients[own.ravel()])
            for own in rows.swapaxes(0, 1)
        )
        return sparse.vstack([target.interpolation_matrix(x, averaging) for x in parts], "csr")
