"""Spaces as the field defines them: by shape functions and shared dofs, or by jump conditions."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from absqopt import InputError
from absqopt.toolkit import EPSILON, Matrix, require_memory

from ..problems.problem import Problem
from ..tolerances import CANCELLED, DEPENDENT
from .assembly import block_diagonal, by_cell, clean_product
from .basis import Basis
from .dofs import Dofs, local_functionals, shared_numbering
from .nodes import LagrangeNodes
from .null_space import is_independent, null_space
from .shape_functions import ShapeFunctions, local_spans


class _LocalDefinition:
    def __init__(self, dofs: Sequence[Dofs], shape_functions: ShapeFunctions | None = None) -> None:
        self.dofs = tuple(dofs) if isinstance(dofs, Sequence) else (dofs,)
        if not self.dofs or not all(isinstance(kind, Dofs) for kind in self.dofs):
            raise InputError("the degrees of freedom must be a list of fem.Dofs, and not empty")
        if not (shape_functions is None or callable(shape_functions)):
            raise InputError("shape_functions must be a function of (x, λ) that returns a list")
        self._shape_functions = shape_functions

    def basis_on(self, nodes: LagrangeNodes) -> Basis:
        mesh, element = nodes.mesh, nodes.element
        require_memory(80.0 * len(mesh.cells) * element.size**2, "the shape functions")
        span = local_spans(self._shape_functions, nodes)
        nodal = np.hstack([local_functionals(kind, mesh, element) for kind in self.dofs])
        sizes = np.linalg.norm(nodal, axis=2, keepdims=True)
        basis_for = self._solve(span, nodal / sizes @ span, sizes.transpose(0, 2, 1))
        coefficients = basis_for(nodes.problem)
        if coefficients.shape[1] == 0:
            raise InputError("the boundary conditions leave no function of this space on this mesh")
        return Basis(coefficients, self.dofs, partial(basis_for, nodes.problem.unconstrained()))

    def _solve(
        self, span: np.ndarray, functionals: np.ndarray, sizes: np.ndarray
    ) -> Callable[[Problem], Matrix]:
        """From the dofs, divided by `sizes`, of the shape functions to the basis for a problem."""
        raise NotImplementedError


class FiniteElement(_LocalDefinition):
    """A `basis` for `PolynomialSpace`, from degrees of freedom that determine a shape function.

    - `dofs`: a list of `Dofs`. The coordinates of the space are those that are free, in this order.
    - `shape_functions`: by default all polynomials of the space's degree. Otherwise a function
      (x, λ) that returns a list of their values at n points. x has shape (n, d), and is measured
      from the centre of the cell in units of its diameter. λ has shape (n, d + 1) and holds the
      barycentric coordinates, for the vertices in ascending order.

    >>> import fem
    >>> enriched = fem.FiniteElement(
    ...     [fem.Dofs("faces"), fem.Dofs("cells")], lambda x, lam: [*lam.T, (x**2).sum(axis=1)]
    ... )
    >>> fem.PolynomialSpace(fem.read_mesh("square:4"), 2, basis=enriched).dim
    72
    """

    def _solve(
        self, span: np.ndarray, functionals: np.ndarray, sizes: np.ndarray
    ) -> Callable[[Problem], Matrix]:
        _, count, dimension = functionals.shape
        if count != dimension:
            raise InputError(
                f"a cell has {count} degrees of freedom, but {dimension} shape functions; if "
                "they are only meant to be continuous, use fem.JumpConditions"
            )
        try:
            inverse = np.linalg.inv(functionals)
            growth = np.abs(inverse).max(axis=(1, 2))
        except np.linalg.LinAlgError:
            growth = 1 / (np.abs(np.linalg.det(functionals)) + EPSILON**2)
        if not growth.max() * DEPENDENT < 1:
            raise InputError(
                f"the degrees of freedom are not unisolvent: on cell {growth.argmax()} all vanish "
                "for a shape function that does not; if they are only meant to be continuous, use "
                "fem.JumpConditions"
            )
        return partial(_dual_basis, self.dofs, _cleaned(span @ inverse) / sizes)


class JumpConditions(_LocalDefinition):
    """A `basis` for `PolynomialSpace`: all piecewise shape functions whose `dofs` do not jump.

    The arguments are those of `FiniteElement`, but the dofs need not determine a shape function.
    If they are dependent on a cell, as for Crouzeix-Raviart of even degree, the basis comes from a
    dense computation, and the mesh must be small.

    >>> import fem
    >>> mean_jumps_vanish = fem.JumpConditions([fem.Dofs("faces", degree=1)])
    >>> fem.PolynomialSpace(fem.read_mesh("square:4"), 2, basis=mean_jumps_vanish).dim
    81
    """

    def _solve(
        self, span: np.ndarray, functionals: np.ndarray, sizes: np.ndarray
    ) -> Callable[[Problem], Matrix]:
        left, values, right = np.linalg.svd(functionals)
        is_kept = is_independent(values, "the space")
        ranks, common = is_kept.sum(axis=1, keepdims=True), values.shape[1]
        left, right = left.transpose(0, 2, 1), span @ right.transpose(0, 2, 1)
        reciprocals = (is_kept / np.where(is_kept, values, 1))[:, None]
        extension = _cleaned((right[..., :common] * reciprocals) @ left[:, :common]) / sizes
        # The dofs of a cell obey some relations, and leave some of its functions undetermined.
        relations = left / sizes
        relations /= np.abs(relations).max(axis=2, keepdims=True)
        is_relation, is_inner = (np.arange(n) >= ranks for n in functionals.shape[1:])
        return partial(
            _constrained_basis,
            self.dofs,
            extension,
            block_diagonal(_cleaned(relations))[is_relation.ravel()],
            block_diagonal(_cleaned(right))[:, is_inner.ravel()],
        )


def _cleaned(blocks: np.ndarray) -> np.ndarray:
    noise = CANCELLED / 10 * np.abs(blocks).max(axis=1, keepdims=True)
    return np.where(np.abs(blocks) > noise, blocks, 0.0)


def _numbering(dofs: Sequence[Dofs], problem: Problem) -> Matrix:
    return by_cell([shared_numbering(kind, problem) for kind in dofs], len(problem.mesh.cells))


def _dual_basis(dofs: Sequence[Dofs], local: np.ndarray, problem: Problem) -> Matrix:
    return block_diagonal(local) @ _numbering(dofs, problem)


def _constrained_basis(
    dofs: Sequence[Dofs], extension: np.ndarray, relations: Matrix, inner: Matrix, problem: Problem
) -> Matrix:
    numbering = _numbering(dofs, problem)
    shared = block_diagonal(extension) @ numbering
    if relations.shape[0]:
        advice = "give conditions that are independent on each cell, or a matrix as the basis"
        shared = clean_product(shared, null_space(relations @ numbering, "the space", advice))
    coefficients = sparse.hstack([shared, inner], format="csr")
    coefficients.eliminate_zeros()
    return coefficients
