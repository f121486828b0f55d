"""The divergence of vector fields: its moments, its local corrections, and its kernel."""

from functools import cached_property

import numpy as np
from scipy import sparse

from absqopt import Kernel, Operator
from absqopt.toolkit import Matrix

from ..problems.problem import Problem
from ..reference.element import Element, derivative_products, finest_pieces, without_noise
from ..reference.lagrange import lagrange_element
from ..reference.quadrature import composite_rule
from ..reference.split import SplitPolynomials, split_lagrange_element
from ..reference.vectors import divergence_corrections
from .assembly import assemble, block_diagonal, by_cell, contract, on_each, weighted
from .space import FiniteElementSpace
from .vectors import VectorLagrange


class Pressures(FiniteElementSpace):
    """Any function of a scalar element on each cell, with the norm ‖q / √k‖ of L².

    With the factor k of the energy in it, the norm of the divergence does not depend on k.
    """

    def __init__(self, problem: Problem, element: Element) -> None:
        coefficients = sparse.eye_array(len(problem.mesh.cells) * element.size, format="csr")
        super().__init__(problem.component, element, coefficients, f"P_{element.degree}")

    def assemble_gram(self) -> Matrix:
        mass = derivative_products(self.element, self.element, 0)[0, 0]
        weights = np.repeat(self.mesh.volumes / self.problem.cell_weights(), len(mass))
        return weighted(weights, on_each(mass, len(self.mesh.cells)))

    @cached_property
    def uncancelled_norms(self) -> np.ndarray:
        return self.basis_norms

    def divergence(self, fields: FiniteElementSpace) -> Operator:
        """v ↦ ∫ q div_h v."""
        mesh, scalar = self.mesh, fields.element.scalar
        pieces = finest_pieces(self.element, scalar)
        points, weights = composite_rule(pieces, self.element.degree + scalar.degree)
        tests = self.element.tabulate(points)[..., 0].T * weights
        table = without_noise(tests @ scalar.tabulate(points, 1).reshape(len(points), -1))

        def local(cells: slice) -> np.ndarray:
            frames = mesh.volumes[cells, None, None] * mesh.barycentric_gradients[cells, 1:]
            moments = np.einsum("kai,rja->krij", frames, table.reshape(len(table), -1, mesh.dim))
            return moments.reshape(len(frames), len(table), -1)

        matrix = assemble(local, len(mesh.cells), self.coefficients, fields.coefficients)
        return Operator.of_matrix(matrix, fields, self.dual)


def whole_divergence(V: VectorLagrange) -> Operator:
    """Of fields on the split, tested with all the functions that it can be."""
    return Pressures(V.problem, SplitPolynomials(V.mesh.dim, V.degree - 1)).divergence(V)


def least_correction(source: VectorLagrange, degree: int) -> Operator:
    """v ↦ the w of `divergence_corrections` on each cell that has the least ‖∇w‖."""
    mesh, V = source.mesh, source.enriched(source.degree)
    particular, differences = divergence_corrections(source.element.scalar, degree)
    inner, d = _inner_nodes(V), mesh.dim
    products = derivative_products(V.element.scalar, V.element.scalar, 1)[:, :, inner][..., inner]

    def local(cells: slice) -> np.ndarray:
        J, inverse = mesh.spans[cells].transpose(0, 2, 1), mesh.barycentric_gradients[cells, 1:]
        w = _mixed_rows(J, _mixed_columns(particular, inverse))
        free = _mixed_rows(J, differences)
        stiffness = contract(inverse @ inverse.transpose(0, 2, 1), products)[:, None]
        images = stiffness @ free.reshape(len(J), d, products.shape[-1], free.shape[-1])
        tests = images.reshape(free.shape).transpose(0, 2, 1)
        return w - free @ np.linalg.solve(tests @ free, tests @ w)

    matrix = assemble(local, len(mesh.cells), _values_at(V, inner), source.coefficients)
    return Operator.of_matrix(matrix, source, V)


class ConstantDivergence(FiniteElementSpace):
    """The fields of a split space V whose divergence is constant on each cell.

    So only one condition for each cell is left of div v = 0. The basis has the nodal functions on
    the faces with a correction, and then the divergence-free fields inside the cells.
    """

    def __init__(self, V: VectorLagrange) -> None:
        mesh, inner, count = V.mesh, _inner_nodes(V), len(V.mesh.cells)
        J, inverse = mesh.spans.transpose(0, 2, 1), mesh.barycentric_gradients[:, 1:]
        particular, differences = divergence_corrections(V.element.scalar, 0)
        inside = _values_at(V, inner)
        outer = sparse.eye_array(V.dim, format="csr")[inside.sum(axis=0) == 0]
        free = sparse.eye_array(count * differences.shape[1], format="csr")
        of_outer = _mixed_columns(particular[:, np.tile(~inner, mesh.dim)], inverse)
        extension = np.dstack([_mixed_rows(J, of_outer), _mixed_rows(J, differences)])
        local = by_cell([_values_at(V, ~inner) @ outer.T, free], count)
        basis = outer.T.tocsr() @ sparse.eye_array(outer.shape[0], local.shape[1], format="csr")
        basis += assemble(extension.__getitem__, count, inside, local)
        super().__init__(V.problem, V.element, V.coefficients @ basis, V.name)
        self._V, self._basis = V, basis
        self.include_in(V, basis.copy)
        # `particular` is orthogonal to `differences`.
        of_inner = block_diagonal(_mixed_columns(differences.T, inverse)) @ inside
        self.coordinates_of = Operator.of_matrix(sparse.vstack([outer, of_inner]), V, self)

    def assemble_gram(self) -> Matrix:
        return self._basis.T.tocsr() @ (self._V.gram @ self._basis)


class Solenoidal(Kernel):
    """The divergence-free fields of a split space, which is kept as `fields`."""

    def __init__(self, fields: VectorLagrange) -> None:
        means = Pressures(fields.problem, lagrange_element(fields.mesh.dim, 0))
        constant = ConstantDivergence(fields)
        super().__init__(means.divergence(constant), f"divergence-free {fields.name}")
        self.fields = fields
        self.of_fields = self.coordinates_of @ constant.coordinates_of


def _inner_nodes(V: VectorLagrange) -> np.ndarray:
    return split_lagrange_element(V.mesh.dim, V.degree).is_inner


def _values_at(V: VectorLagrange, nodes: np.ndarray) -> Matrix:
    return V.coefficients[np.tile(nodes, len(V.mesh.cells) * V.mesh.dim)]


def _mixed_rows(matrices: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Each cell's matrix applied to the components in the rows of a table, or of its own table."""
    *cells, rows, columns = table.shape
    count, d, _ = matrices.shape
    return (matrices @ table.reshape(*cells, d, rows * columns // d)).reshape(count, rows, columns)


def _mixed_columns(table: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """The table after each cell's matrix, which acts on the components in its columns."""
    return _mixed_rows(matrices.transpose(0, 2, 1), table.T).transpose(0, 2, 1)
