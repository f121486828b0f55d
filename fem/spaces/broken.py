"""Discontinuous functions, in which a nonconforming and a conforming function can be added."""

from functools import cached_property, partial

import numpy as np
from scipy import sparse

from absqopt import Space
from absqopt.toolkit import Matrix

from ..problems.problem import Problem
from ..reference.element import Element, without_noise
from .assembly import on_each
from .space import FiniteElementSpace, Functions


class Broken(Space):
    """Any function of the element on each cell. The energy is only a seminorm here."""

    def __init__(self, problem: Problem, element: Element) -> None:
        super().__init__(len(problem.mesh.cells) * element.size, "piecewise polynomials")
        self.problem, self.mesh, self.element = problem, problem.mesh, element

    @cached_property
    def coefficients(self) -> Matrix:
        return sparse.eye_array(self.dim, format="csr")

    def include(
        self, space: "FiniteElementSpace | Broken", table: np.ndarray | None = None
    ) -> None:
        """Include a space. If its element is another, `table` has that one's coefficients here."""
        space.include_in(self, partial(_coefficients_in, table, space))


def _coefficients_in(table: np.ndarray | None, functions: Functions) -> Matrix:
    if table is None:
        return functions.coefficients
    cell_count = len(functions.problem.mesh.cells)
    return on_each(without_noise(table), cell_count) @ functions.coefficients
