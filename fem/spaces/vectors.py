"""Vector fields whose components lie in a scalar space. Coordinates go component by component."""

from functools import partial

import numpy as np
from scipy import sparse

from absqopt.toolkit import Matrix

from ..problems.problem import Problem
from ..reference.split import split_lagrange_element
from ..reference.vectors import vector_element
from .assembly import by_cell, number_kept, selection
from .conforming import ConformingSpace
from .lagrange import Lagrange
from .nodes import Averaging, LagrangeNodes
from .sampling import sample
from .space import FiniteElementSpace, Functions, energy_matrix


def copies(scalar: Functions) -> Matrix:
    """The `coefficients` of the fields that have one of these functions in one component."""
    mesh = scalar.problem.mesh
    return by_cell([scalar.coefficients] * mesh.dim, len(mesh.cells))


def diagonal(matrix: Matrix, count: int) -> Matrix:
    """The same map on each of so many components."""
    return sparse.block_diag([matrix] * count, format="csr")


class SplitLagrange(ConformingSpace):
    """The continuous functions in V that are polynomials on the barycentric split of each cell.

    The coordinates are the values at the free Lagrange nodes on the faces, and then at the inner
    nodes of one cell after the other.
    """

    def __init__(self, problem: Problem, degree: int) -> None:
        self.degree, self._nodes = degree, LagrangeNodes(problem, degree)
        element, cell_count = (
            split_lagrange_element(problem.mesh.dim, degree),
            len(problem.mesh.cells),
        )
        outer = self._nodes.of_cell[:, element.outer]
        self._is_outer = self._nodes.is_free & (np.arange(self._nodes.count) <= outer.max())
        self._inner_rows = np.arange(len(element.outer), element.size)
        inner = np.arange(cell_count * len(self._inner_rows)).reshape(cell_count, -1)
        numbers = np.hstack([number_kept(self._is_outer)[outer], self._is_outer.sum() + inner])
        super().__init__(
            problem, element, selection(numbers, numbers.max() + 1), f"split Lagrange_{degree}"
        )

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        outer = self._nodes.sources(averaging, self._is_outer)
        values = sample(
            source, self._nodes.element.dofs_of(source.element), outer.cells, outer.rows
        )
        cells, rows = np.meshgrid(range(len(self.mesh.cells)), self._inner_rows, indexing="ij")
        table = split_lagrange_element(self.mesh.dim, self.degree).dofs_of(source.element)
        inner = sample(source, table, cells.ravel(), rows.ravel())
        return sparse.vstack([outer.average(values), inner], format="csr")


class VectorLagrange(ConformingSpace):
    """The continuous fields of `degree`, on the cells, where they lock, or on their split."""

    def __init__(self, problem: Problem, degree: int, is_split: bool = False) -> None:
        self.degree, self.is_split, self._relatives = degree, is_split, {(degree, is_split): self}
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
        """One object for each kind, so that operators into any of them can be added."""
        if (degree, is_split) not in self._relatives:
            VectorLagrange(self.problem, degree, is_split).join(self._relatives)
        return self._relatives[degree, is_split]

    def join(self, relatives: dict[tuple[int, bool], "VectorLagrange"]) -> None:
        for other in relatives.values():
            for small, large in ((self, other), (other, self)):
                if small.degree <= large.degree and small.is_split <= large.is_split:
                    small.include_in(large, partial(large.interpolation_matrix, small))
        self._relatives, relatives[self.degree, self.is_split] = relatives, self

    def enriched(self, degree: int) -> "VectorLagrange":
        return self.relative(max(degree, self.degree), is_split=True)

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        assert isinstance(source, FiniteElementSpace)
        matrix = self.component.interpolation_matrix(source.component, averaging)
        return diagonal(matrix, self.problem.components)
