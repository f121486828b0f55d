"""The basis of a nonconforming space, and the ways to define one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from scipy import sparse

from absqopt import InputError
from absqopt.toolkit import Matrix, real_matrix

from .dofs import Dofs
from .nodes import LagrangeNodes


@dataclass(frozen=True)
class Basis:
    """Column j of `coefficients` holds the values of function j at the nodes of each cell."""

    coefficients: Matrix
    # For boundary values: the dofs that vanish on the boundary, and the basis without that.
    boundary_dofs: tuple[Dofs, ...] = ()
    unconstrained: Callable[[], Matrix] | None = None
    # The coordinates of the Lagrange basis, where the space is known to contain it.
    lagrange_coordinates: Matrix | None = None
    # Whether the construction shows that the energy is a norm on the coordinates.
    is_definite: bool = False
    # Whether the mesh was cut, and the dofs and shape functions belong to its uncut cells.
    on_uncut_cells: bool = False


@runtime_checkable
class Definition(Protocol):
    """A rule that gives a basis for any problem."""

    def basis_on(self, nodes: LagrangeNodes) -> Basis: ...


def as_basis(given: Any, nodes: LagrangeNodes) -> Basis:
    if isinstance(given, Definition):
        return given.basis_on(nodes)
    return Basis(nodal_values(given, nodes))


def nodal_values(given: Any, nodes: LagrangeNodes) -> Matrix:
    """A user's matrix, once it has the right shape."""
    coefficients = sparse.csr_array(real_matrix(given, "the basis of S"))
    if coefficients.shape[0] != nodes.of_cell.size or coefficients.shape[1] == 0:
        raise InputError(
            f"the basis of S needs {nodes.of_cell.size} rows, the values at the "
            f"{nodes.element.size} Lagrange nodes of each cell, and a column for each "
            f"function, but has shape {coefficients.shape}"
        )
    return coefficients
