"""What the Poisson problem and the plate have in common."""

import copy
import warnings
from typing import ClassVar, Self

import numpy as np

from absqopt import InputError
from absqopt.toolkit import Rows, Tabular

from ..meshes.listing import MeshWarning
from ..meshes.mesh import Mesh
from ..meshes.neumann import marked_as_neumann
from ..meshes.topology import read_only
from ..reference.tensors import tensor_power
from .nesting import Nesting


class Problem(Tabular):
    """Find u in V with a(u, v) = ⟨ℓ, v⟩, where a(u, v) = Σ_K ∫_K D^order v · C_K D^order u.

    `material[K]` is the matrix C_K on the d^order derivatives, or 1 × 1 for a multiple of the
    identity. `is_fixed[k]` is a mask over the faces on which the functions of V have a vanishing
    normal derivative of order k.
    """

    order: ClassVar[int]

    def __init__(self, mesh: Mesh, material: np.ndarray, is_fixed: np.ndarray) -> None:
        self.mesh, self.is_fixed = mesh, read_only(is_fixed)
        self.material = np.broadcast_to(material, (len(mesh.cells), *material.shape[-2:]))

    def table_rows(self) -> Rows:
        return [("problem", type(self).__name__), ("mesh", repr(self.mesh)), *self.describe()]

    def describe(self) -> Rows:
        """What sets this problem apart from the default one on its mesh."""
        raise NotImplementedError

    def refined(self, times: int = 1) -> Self:
        """The same problem on `mesh.refined(times)`."""
        return self.on(self.mesh.refined(times))

    def on(self, finer: Mesh) -> Self:
        """The same problem on any refinement of its mesh."""
        if is_same_mesh(require_mesh(finer, "a problem"), self.mesh):
            return self
        return self.carried_over(Nesting(self.mesh, finer))

    def carried_over(self, nesting: Nesting) -> Self:
        faces = nesting.boundary_parents
        is_fixed = self.is_fixed[:, faces] & (faces >= 0)
        return self._with(nesting.fine, self.material[nesting.parents], is_fixed)

    def unconstrained(self) -> Self:
        """With no boundary condition. The energy is then no norm, but spaces have a basis."""
        return self._with(self.mesh, self.material, np.zeros_like(self.is_fixed))

    def _with(self, mesh: Mesh, material: np.ndarray, is_fixed: np.ndarray) -> Self:
        other = copy.copy(self)
        Problem.__init__(other, mesh, material, is_fixed)
        return other

    def is_same(self, other: "Problem") -> bool:
        """Whether both have the same cells, material and conditions."""
        return other is self or (
            other.order == self.order
            and is_same_mesh(self.mesh, other.mesh)
            and np.array_equal(other.is_fixed, self.is_fixed)
            and np.array_equal(other.material, self.material)
        )

    def metric(self, cells: slice | np.ndarray) -> np.ndarray:
        """The material as it acts on derivatives by the reference coordinates."""
        gradients = self.mesh.barycentric_gradients[cells, 1:]
        return self._pulled_back(gradients, self.material[cells])

    def inverse_metric(self, cells: slice | np.ndarray) -> np.ndarray:
        """Its inverse, which measures fluxes and bending moments."""
        material = self.material[cells]
        inverse = 1 / material if material.shape[-1] == 1 else np.linalg.inv(material)
        return self._pulled_back(self.mesh.spans[cells], inverse)

    def _pulled_back(self, frames: np.ndarray, material: np.ndarray) -> np.ndarray:
        if material.shape[-1] == 1:
            return material * tensor_power(frames @ frames.transpose(0, 2, 1), self.order)
        frames = tensor_power(frames, self.order)
        return frames @ material @ frames.transpose(0, 2, 1)

    def flux(self, derivatives: np.ndarray, cells: slice | np.ndarray) -> np.ndarray:
        """C_K applied to derivatives of shape (cells, points, d^order)."""
        material = self.material[cells]
        return derivatives * material if material.shape[-1] == 1 else derivatives @ material

    def material_root(self) -> np.ndarray:
        """[K] is a matrix R with RᵀR = C_K."""
        return np.linalg.cholesky(self.material).transpose(0, 2, 1)

    def stiffness_across(self, cells: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """nᵀκn on the given cells; for plates 1."""
        directions = tensor_power(normals[:, None], self.order)
        return (self.flux(directions, cells) * directions).sum(axis=(1, 2))

    def principal_stiffnesses(self) -> np.ndarray:
        """[K] are the eigenvalues of C_K, ascending."""
        material = self.material
        return material[:, 0] if material.shape[-1] == 1 else np.linalg.eigvalsh(material)

    def cell_weights(self) -> np.ndarray:
        """The weights of the averaging "weighted": the trace of the material."""
        return np.einsum("kii->k", self.material)


def is_same_mesh(first: Mesh, second: Mesh) -> bool:
    return first is second or (
        np.array_equal(first.cells, second.cells) and np.array_equal(first.points, second.points)
    )


def require_mesh(mesh: object, what: str) -> Mesh:
    if not isinstance(mesh, Mesh):
        raise InputError(
            f"{what} needs a fem.Mesh, not {type(mesh).__name__}; see fem.Mesh and fem.read_mesh"
        )
    return mesh


def note_unused_neumann_marks(mesh: Mesh, is_fixed: np.ndarray, option: str) -> None:
    for part in marked_as_neumann(mesh):
        if is_fixed[mesh.boundary_part(part)].all():
            warnings.warn(
                f"the mesh marks the boundary part {part} as Neumann faces, but u is fixed there "
                f"too; to free them give {option}={part.name!r} (--{option} {part.name})",
                MeshWarning,
                stacklevel=3,
            )
