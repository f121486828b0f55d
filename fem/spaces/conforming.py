"""What the subspaces of V have in common."""

import numpy as np

from absqopt import InputError, Operator
from absqopt.toolkit import Matrix

from .nodes import Averaging
from .space import FiniteElementSpace, Functions, on_problem

# Products with an averaging grow with the square of the number of cells at a vertex. From this
# number on, they are applied factor by factor.
CROWDED_VERTEX = 300


class ConformingSpace(FiniteElementSpace):
    """A subspace of V, into which a smoother can map."""

    degree: int

    def enriched(self, degree: int) -> "ConformingSpace":
        """The least space of this kind that includes this one and has at least that degree."""
        raise NotImplementedError

    def interpolation_matrix(
        self, source: Functions, averaging: Averaging = "simplified"
    ) -> Matrix:
        raise InputError(f"{self.name} has no interpolation; use fem.HCT or fem.Lagrange")

    def interpolate(
        self, source: FiniteElementSpace, averaging: Averaging = "simplified"
    ) -> Operator:
        """The operator from `source` to this space that averages the degrees of freedom.

        It leaves the functions of this space unchanged. `source` is a space on this mesh, or on one
        that this mesh refines. `averaging` is as for `PolynomialSpace.method`.
        """
        if not isinstance(source, FiniteElementSpace):
            raise InputError(f"a finite element space is needed, not {type(source).__name__}")
        return self.averaging_operator(source, on_problem(source, self.problem), averaging)

    def averaging_operator(
        self, domain: FiniteElementSpace, functions: Functions, averaging: Averaging
    ) -> Operator:
        operator = Operator.of_matrix(self.interpolation_matrix(functions, averaging), domain, self)
        is_crowded = np.bincount(self.mesh.cells.ravel()).max() >= CROWDED_VERTEX
        is_mean = isinstance(averaging, str) and averaging != "simplified"
        return operator.matrix_free() if is_crowded and is_mean else operator
