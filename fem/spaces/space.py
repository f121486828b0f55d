"""The common form of all finite element spaces, and their energy products."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from absqopt import InputError, Operator
from absqopt.toolkit import AssembledSpace, Matrix, Rows, frozen

from ..problems.nesting import Nesting
from ..problems.problem import Problem, is_same_mesh
from ..reference.element import Element, derivative_products, without_noise
from ..reference.lagrange import lagrange_element
from ..reference.vectors import vector_element
from .assembly import assemble, clean_product, contract, from_rows, selection, spread


class Functions(Protocol):
    """Functions on the mesh of a problem.

    Column j of the sparse matrix `coefficients` describes the j-th: for each cell in turn, its
    coefficients in the reference `element`.
    """

    @property
    def problem(self) -> Problem: ...

    @property
    def element(self) -> Element: ...

    @property
    def coefficients(self) -> Matrix: ...


@dataclass(frozen=True)
class Piecewise:
    """`Functions` that need not be the basis of a space."""

    problem: Problem
    element: Element
    coefficients: Matrix


class FiniteElementSpace(AssembledSpace):
    """The span of `Functions`, with the problem's energy product taken cell by cell."""

    # The norm adds this multiple of the jump term J to the energy.
    norm_penalty: float = 0.0

    def __init__(
        self,
        problem: Problem,
        element: Element,
        coefficients: Matrix,
        name: str,
        solver: str = "auto",
    ) -> None:
        self.problem, self.mesh, self.order = problem, problem.mesh, problem.order
        self.element, self.coefficients = element, frozen(coefficients)
        dim = coefficients.shape[1]
        super().__init__(dim, name, solver=solver, fills_heavily=self.mesh.dim > 2)

    @property
    def component(self) -> "FiniteElementSpace":
        # The scalar space in which each component lies.
        return self

    def table_rows(self) -> Rows:
        return [*super().table_rows(), ("mesh", repr(self.mesh)), *self.problem.describe()]

    def assemble_gram(self) -> Matrix:
        cells = energy_matrix(self, self)
        return cells if self.jump_term is None else cells + self.jump_term

    def classical_form(self, form: str | None) -> tuple[str | None, Operator]:
        # Of the method without a smoother: its name if there is a choice, and its operator.
        if form is not None:
            raise InputError(f"the classical method on {self.name} has no choice of form")
        return None, self.riesz

    @property
    def jump_root(self) -> Matrix | None:
        """R with RᵀR = `jump_term`. Each of `problem.jump_faces` has equally many rows."""
        return None

    @cached_property
    def jump_term(self) -> Matrix | None:
        """The part of the scalar product that penalises jumps, where there is one."""
        return None if (root := self.jump_root) is None else root.T.tocsr() @ root

    @cached_property
    def uncancelled_norms(self) -> np.ndarray:
        mesh, element = self.mesh, self.element
        steepness = np.square(mesh.barycentric_gradients[:, 1:]).sum(axis=2).mean(axis=1)
        stiffness = np.abs(self.problem.material).sum(axis=2).max(axis=1)
        reference = np.einsum("aaii->i", derivative_products(element, element, self.order))
        energies = np.outer(mesh.volumes * stiffness * steepness**self.order, reference).ravel()
        squares = energies @ self.coefficients.power(2)
        return np.sqrt(squares if self.jump_term is None else squares + self.jump_term.diagonal())


def cells_of_functions(space: FiniteElementSpace) -> Matrix:
    """1 where a basis function (column) lives on a cell (row)."""
    cell_count = len(space.mesh.cells)
    owners = selection(np.repeat(np.arange(cell_count), space.element.size), cell_count)
    return ((owners.T.tocsr() @ abs(space.coefficients)) > 0).astype(float)


def energy_matrix(left: Functions, right: Functions) -> Matrix:
    """The matrix of Σ_K a_K(φ_i, ψ_j). One of the two may live on a refinement of the other."""
    problem = max(left.problem, right.problem, key=lambda problem: len(problem.mesh.cells))
    left, right, mesh = on_problem(left, problem), on_problem(right, problem), problem.mesh
    products = derivative_products(left.element, right.element, problem.order)

    def local(cells: slice) -> np.ndarray:
        return contract(mesh.volumes[cells, None, None] * problem.metric(cells), products)

    return assemble(local, len(mesh.cells), left.coefficients, right.coefficients)


def on_problem(functions: Functions, problem: Problem) -> Functions:
    """The same functions, for a problem that is theirs, possibly on a refined mesh."""
    own, element, nesting = functions.problem, functions.element, None
    if not is_same_mesh(own.mesh, problem.mesh):
        nesting = Nesting(own.mesh, problem.mesh)
        own = own.carried_over(nesting)
    if not own.is_same(problem):
        raise InputError(
            "the two spaces belong to different problems; make the second from the first one's "
            "`space.problem`, or from `space.problem.refined()`"
        )
    if nesting is None:
        return functions
    if len(element.pieces) > 1:
        raise InputError(
            "functions of an HCT space, or others on the barycentric split, are not polynomials "
            "on the cells of a refinement"
        )
    nodal, scalar = lagrange_element(element.dim, element.degree), element.scalar
    nodes = (nodal.nodes @ nesting.corners).reshape(-1, element.dim + 1)
    # [K, component, node, function]
    values = without_noise(scalar.tabulate(nodes)[..., 0]).reshape(-1, 1, nodal.size, scalar.size)
    columns = spread(spread(nesting.parents, problem.components), scalar.size)[:, :, None]
    prolongation = from_rows(values, columns, functions.coefficients.shape[0])
    coefficients = clean_product(prolongation, functions.coefficients)
    return Piecewise(problem, vector_element(nodal, problem.components), coefficients)
