"""The common form of all finite element spaces, and their energy products."""

from functools import cached_property

import numpy as np

from absqopt import InputError
from absqopt.toolkit import AssembledSpace, Matrix, Rows, frozen

from ..meshes.mesh import Mesh
from ..reference.element import Element, derivative_products, without_noise
from .assembly import assemble, clean_product, contract, on_cells, weighted

# Unknowns from which factors fill in too much, in three or more dimensions. The conforming spaces
# hold out longer: they are solved with only for bounds and "optimal", and then hundreds of times.
MULTIGRID_FROM = 60_000
CONFORMING_MULTIGRID_FROM = 400_000


class FiniteElementSpace(AssembledSpace):
    """Piecewise polynomials on `mesh`, with the product ∫ D^order u : D^order v taken cell by cell.

    Column j of the sparse matrix `coefficients` describes the j-th basis function: for each cell
    in turn, its coefficients in the reference element. `order` is 1 for Poisson, 2 for plates.
    """

    _multigrid_from = MULTIGRID_FROM

    def __init__(
        self,
        mesh: Mesh,
        element: Element,
        coefficients: Matrix,
        order: int,
        name: str,
        solver: str = "auto",
    ) -> None:
        self.mesh, self.coefficients, self.order = mesh, frozen(coefficients), order
        self.element = element
        if solver == "auto" and mesh.dim > 2 and coefficients.shape[1] > self._multigrid_from:
            solver = "multigrid"
        super().__init__(coefficients.shape[1], name, solver=solver, fills_heavily=mesh.dim > 2)

    def table_rows(self) -> Rows:
        return [*super().table_rows(), ("mesh", repr(self.mesh))]

    def assemble_gram(self) -> Matrix:
        return energy_matrix(self, self)

    @cached_property
    def uncancelled_norms(self) -> np.ndarray:
        """The norms that the basis would have if nothing cancelled, as much does on thin cells."""
        mesh, element = self.mesh, self.element
        steepness = np.square(mesh.barycentric_gradients[:, 1:]).sum(axis=2).mean(axis=1)
        reference = np.einsum("aaii->i", derivative_products(element, element, self.order))
        energies = np.outer(mesh.volumes * steepness**self.order, reference).ravel()
        return np.sqrt(energies @ self.coefficients.power(2))

    def _sample(self, table: np.ndarray, cells: np.ndarray, rows: np.ndarray) -> Matrix:
        """Row r applies the reference functional `table[rows[r]]` on `cells[r]` to the basis."""
        picks = on_cells(without_noise(table), cells, rows, len(self.mesh.cells))
        return clean_product(picks, self.coefficients)

    def _sample_slopes(
        self, table: np.ndarray, cells: np.ndarray, rows: np.ndarray, directions: np.ndarray
    ) -> Matrix:
        """The same for derivatives along `directions`, from a table of reference gradients."""
        factors = np.einsum("rad,rd->ar", self.mesh.barycentric_gradients[cells, 1:], directions)
        shape = table.shape
        table = without_noise(table.reshape(len(table), -1)).reshape(shape)
        picks = sum(
            weighted(factor, on_cells(table[..., a], cells, rows, len(self.mesh.cells)))
            for a, factor in enumerate(factors)
        )
        return clean_product(picks, self.coefficients)


def energy_matrix(left: FiniteElementSpace, right: FiniteElementSpace) -> Matrix:
    """The matrix of ã(φ_i, ψ_j) for the bases of two spaces on one mesh."""
    mesh, order = left.mesh, left.order
    products = derivative_products(left.element, right.element, order)

    def local(cells: slice) -> np.ndarray:
        means = contract(mesh.barycentric_gradients[cells, 1:], order, products)
        means *= mesh.volumes[cells, None, None]
        return means

    return assemble(local, len(mesh.cells), left.coefficients, right.coefficients)


def require_mesh(mesh: object) -> Mesh:
    if not isinstance(mesh, Mesh):
        raise InputError(
            f"a space needs a fem.Mesh, not {type(mesh).__name__}; see fem.Mesh and fem.read_mesh"
        )
    return mesh
