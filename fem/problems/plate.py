"""The Kirchhoff plate with clamped, simply supported and free edges."""

from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import Rows

from ..expressions.scalars import finite_number
from ..meshes.geometry import resolution
from ..meshes.mesh import Mesh
from ..tolerances import COLLINEAR_SUPPORT
from .faces import Where, face_name, select_faces, share_of_boundary
from .problem import Problem, note_unused_neumann_marks, require_mesh


class Plate(Problem):
    """The problem Δ²u = f in 2D, with a(u, v) = ∫ (1 − ν) D²u : D²v + ν Δu Δv.

    - `mesh`: a `Mesh` of triangles, kept as an attribute.
    - `poisson_ratio`: ν, between −1 and 1, kept as an attribute.
    - `simply_supported`: the boundary edges with u = 0, chosen like `neumann` of `Poisson`.
    - `free`: those with no condition. On all others the plate is clamped: u = ∂_n u = 0.

    >>> import fem
    >>> mesh = fem.read_mesh("square:4")
    >>> bridge = fem.Plate(mesh, 0.3, simply_supported=["left", "right"], free=["top", "bottom"])
    >>> fem.Morley(bridge).dim
    71
    """

    name, title, equation = "plate", "plates", "Δ²u = f"
    free_face_name = "free edge"
    order = 2

    def __init__(
        self,
        mesh: Mesh,
        poisson_ratio: float = 0,
        simply_supported: Where = None,
        free: Where = None,
    ) -> None:
        if require_mesh(mesh, "a problem").dim != 2:
            raise InputError(f"a plate needs triangles, but the mesh is {mesh.dim}D")
        self.poisson_ratio = nu = finite_number(poisson_ratio, "the Poisson ratio")
        if not -1 < nu < 1:
            raise InputError(
                f"the Poisson ratio must lie between −1 and 1 for the energy to be positive "
                f"definite, but is {nu:g}"
            )
        is_supported = select_faces(mesh, simply_supported, "simply supported edges")
        is_free = select_faces(mesh, free, "free edges")
        if (both := is_supported & is_free).any():
            raise InputError(
                f"{face_name(mesh, both.argmax())} has two conditions: simply supported and free"
            )
        is_held = mesh.is_boundary_face & ~is_free
        is_clamped = is_held & ~is_supported
        if not is_clamped.any():
            _require_support(mesh.points[np.unique(mesh.faces[is_held])])
        trace = np.eye(2).ravel()
        material = (1 - nu) * np.eye(4) + nu * np.outer(trace, trace) if nu else np.ones((1, 1))
        super().__init__(mesh, material, np.stack([is_held, is_clamped]))
        note_unused_neumann_marks(mesh, is_clamped, "free")

    @property
    def is_simply_supported_face(self) -> np.ndarray:
        """A mask over `mesh.faces`."""
        return self.is_fixed[0] & ~self.is_fixed[1]

    @property
    def is_free_face(self) -> np.ndarray:
        """A mask over `mesh.faces`."""
        return self.mesh.is_boundary_face & ~self.is_fixed[0]

    def conormals(self, normals: np.ndarray) -> np.ndarray:
        """Zero: the shear force and the moment on a free edge are not derived from u."""
        return np.zeros((len(normals), 1, 4))

    def arguments(self) -> dict[str, Any]:
        masks = {"simply_supported": self.is_simply_supported_face, "free": self.is_free_face}
        return {"poisson_ratio": self.poisson_ratio} | {k: m for k, m in masks.items() if m.any()}

    def fingerprint(self) -> dict[str, Any]:
        # The material says what ν is, and stored hashes rest on that alone.
        return {k: v for k, v in super().fingerprint().items() if k != "poisson_ratio"}

    def describe(self) -> Rows:
        kinds = {"simply supported": self.is_simply_supported_face, "free": self.is_free_face}
        rows = [*super().describe()]
        rows += [("Poisson ratio", f"{self.poisson_ratio:g}")] if self.poisson_ratio else []
        return rows + [
            (f"{k} edges", share_of_boundary(self.mesh, m)) for k, m in kinds.items() if m.any()
        ]


def _require_support(points: np.ndarray) -> None:
    """With no clamped edge, the supported vertices must hold every affine function."""
    if len(points):
        extents = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        if extents[1] > COLLINEAR_SUPPORT * extents[0] + np.linalg.norm(resolution(points)):
            return
    raise InputError(
        "the plate has too little support, so the energy is no norm: it can move without bending "
        "unless an edge is clamped, or the simply supported edges do not lie on one line"
    )
