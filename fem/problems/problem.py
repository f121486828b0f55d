"""What all problems have in common."""

import copy
import warnings
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from absqopt import InputError
from absqopt.toolkit import Rows, Tabular

from ..meshes.cutting import split_faces
from ..meshes.listing import MeshWarning
from ..meshes.mesh import Mesh
from ..meshes.neumann import marked_as_neumann
from ..meshes.refinement import refinement_between
from ..meshes.topology import read_only
from ..reference.tensors import tensor_power
from .nesting import Nesting


class Problem(Tabular):
    """Find u in V with a(u, v) = ⟨ℓ, v⟩, where a(u, v) = Σ_K ∫_K D^order v · C_K D^order u.

    `material[K]` is the matrix C_K on the d^order derivatives of one component after the other, or
    1 × 1 for a multiple of the identity. `is_fixed[k]` is a mask over the faces on which the
    functions of V have a vanishing normal derivative of order k.
    """

    name: ClassVar[str]  # in the table of problems
    title: ClassVar[str]
    equation: ClassVar[str]
    free_face_name: ClassVar[str] = "Neumann face"
    order: ClassVar[int]
    is_displacement: ClassVar[bool] = False  # whether u moves the points, as plots then show
    CELL_DATA: ClassVar[tuple[str, ...]] = ("material",)  # the attributes with a row for each cell

    def __init__(self, mesh: Mesh, material: np.ndarray, is_fixed: np.ndarray) -> None:
        self.mesh, self.is_fixed = mesh, read_only(is_fixed)
        self.material = np.broadcast_to(material, (len(mesh.cells), *material.shape[-2:]))

    @property
    def components(self) -> int:
        return 1

    @property
    def component(self) -> "Problem":
        """The scalar problem to which the components of its fields belong."""
        return self

    @property
    def constraint(self) -> np.ndarray | None:
        """A matrix on the derivatives in the energy that vanishes on V, if there is one."""
        return None

    @property
    def jump_faces(self) -> np.ndarray:
        """A mask of the faces on which the highest trace of a function of V has no jump."""
        return ~self.mesh.is_boundary_face | self.is_fixed[-1]

    def table_rows(self) -> Rows:
        return [("problem", type(self).__name__), ("mesh", repr(self.mesh)), *self.describe()]

    def arguments(self) -> dict[str, Any]:
        """Those after the mesh with which the constructor makes this problem again."""
        raise NotImplementedError

    def figures(self) -> dict[str, float]:
        """The numbers of this problem that a study stores, and can plot against."""
        return {}

    def fingerprint(self) -> dict[str, Any]:
        """All data beside the mesh. It takes every attribute, so that none can be forgotten."""
        return {
            name: value
            for name, value in vars(self).items()
            if name != "mesh" and not isinstance(getattr(type(self), name, None), cached_property)
        }

    def describe(self) -> Rows:
        """The equation, and what sets this problem apart from the default one on its mesh."""
        return [("equation", self.equation)]

    def refined(self, times: int = 1) -> Self:
        """The same problem on `mesh.refined(times)`."""
        return self.on(self.mesh.refined(times))

    def on(self, finer: Mesh) -> Self:
        """The same problem on any refinement of its mesh."""
        if is_same_mesh(require_mesh(finer, "a problem"), self.mesh):
            return self
        # The simplices of refined trapezoids do not lie in the coarse ones, but the cells do.
        if self._has_data_by_uncut_cell() and (cells := refinement_between(self.mesh, finer)):
            is_fixed = self.is_fixed[:, cells.boundary_parents] & finer.is_boundary_face
            return self.on_cells(finer, cells.parents, is_fixed)
        return self.carried_over(Nesting(self.mesh, finer))

    def _has_data_by_uncut_cell(self) -> bool:
        mesh = self.mesh
        if not mesh.is_cut or split_faces(mesh, self.is_fixed).any():
            return False
        first = mesh.uncut.places(mesh.sorted_cells)
        return all((getattr(self, n) == getattr(self, n)[first]).all() for n in self.CELL_DATA)

    def carried_over(self, nesting: Nesting) -> Self:
        faces = nesting.boundary_parents
        is_fixed = self.is_fixed[:, faces] & (faces >= 0)
        return self.on_cells(nesting.fine, nesting.parents, is_fixed)

    def unconstrained(self) -> Self:
        """With no boundary condition. The energy is then no norm, but spaces have a basis."""
        return self.on_cells(self.mesh, slice(None), np.zeros_like(self.is_fixed))

    def on_cells(
        self, mesh: Mesh, parents: slice | np.ndarray, is_fixed: np.ndarray | None = None
    ) -> Self:
        """On a mesh whose cell k has the data of cell `parents[k]`; by default fixed all round."""
        other = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(other, name)
        for name in self.CELL_DATA:
            setattr(other, name, getattr(self, name)[parents])
        if is_fixed is None:
            is_fixed = np.tile(mesh.is_boundary_face, (len(self.is_fixed), 1))
        Problem.__init__(other, mesh, other.material, is_fixed)
        return other

    def is_same(self, other: "Problem") -> bool:
        """Whether both have the same equation, cells and data."""
        if other is self:
            return True
        ours, theirs = self.fingerprint(), other.fingerprint()
        return (
            (self.name, ours.keys()) == (other.name, theirs.keys())
            and is_same_mesh(self.mesh, other.mesh)
            and all(np.array_equal(ours[name], theirs[name]) for name in ours)
        )

    def frames(self, matrices: np.ndarray) -> np.ndarray:
        """How matrices that act on gradients act on the derivatives in the energy."""
        return np.kron(np.eye(self.components), tensor_power(matrices, self.order))

    def metric_root(self, cells: slice | np.ndarray) -> np.ndarray:
        """R with RRᵀ = `metric`. Taking it from that would square the error on thin cells."""
        frames = self.frames(self.mesh.barycentric_gradients[cells, 1:])
        root = self.material_root(cells).transpose(0, 2, 1)
        return frames * root if root.shape[-1] == 1 else frames @ root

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
            return material * self.frames(frames @ frames.transpose(0, 2, 1))
        frames = self.frames(frames)
        return frames @ material @ frames.transpose(0, 2, 1)

    def flux(self, derivatives: np.ndarray, cells: slice | np.ndarray) -> np.ndarray:
        """C_K applied to derivatives of shape (cells, points, d^order)."""
        material = self.material[cells]
        return derivatives * material if material.shape[-1] == 1 else derivatives @ material

    def conormals(self, normals: np.ndarray) -> np.ndarray:
        """[K] takes C_K D^order u to the force on a free face with the normal `normals[K, 0]`."""
        return np.kron(np.eye(self.components), normals)

    def material_root(self, cells: slice | np.ndarray = slice(None)) -> np.ndarray:
        """[K] is a matrix R with RᵀR = C_K. A semidefinite material needs its own."""
        return np.linalg.cholesky(self.material[cells]).transpose(0, 2, 1)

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
        np.array_equal(first.cells, second.cells)
        and np.array_equal(first.points, second.points)
        and np.array_equal(first.uncut.cells, second.uncut.cells)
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
