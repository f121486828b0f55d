"""Linear elasticity of an isotropic body."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import Rows

from ..meshes.mesh import Mesh
from ..tolerances import COEFFICIENT_DEFINITENESS
from .coefficient import cell_numbers, refuse_cells
from .faces import Where, select_faces
from .problem import note_unused_neumann_marks, require_mesh
from .vector import VectorProblem

INDEFINITE = "the material is not positive definite"


class Elasticity(VectorProblem):
    """The problem −div(2μ ε(u) + λ div u I) = f, with a(u, v) = ∫ 2μ ε(u) : ε(v) + λ div u div v.

    - `mesh`: a `Mesh`, kept as an attribute.
    - `lame`: the pair (λ, μ), by default (1, 1), or a mapping from labels of regions to pairs.
    - `neumann`: the boundary faces that carry a traction, chosen as for `Poisson`. On the others u
      is given.
    - `young`, `poisson_ratio`: E and ν, in place of `lame`.
    - `plane_stress`: whether they describe a thin plate in 2D. By default the strain is plane.

    Each of λ, μ, E and ν is given like a scalar `coefficient` of `Poisson`, but the regions must
    cover the mesh. The attribute `lame` has λ and μ on each cell.

    >>> import fem
    >>> problem = fem.Elasticity(fem.read_mesh("square:2"), young=2.5, poisson_ratio=0.25)
    >>> round(fem.CrouzeixRaviart(problem).method().constants().c_stab, 6)
    4.41943
    """

    name, title, equation = "elasticity", "elasticity", "−div(2μ ε(u) + λ div u I) = f"
    is_symmetric = is_displacement = True
    CELL_DATA = ("material", "lambdas", "mus")

    def __init__(
        self,
        mesh: Mesh,
        lame: Any = None,
        neumann: Where = None,
        *,
        young: Any = None,
        poisson_ratio: Any = None,
        plane_stress: bool = False,
    ) -> None:
        d = require_mesh(mesh, "a problem").dim
        if young is None and poisson_ratio is None and not plane_stress:
            self.lambdas, self.mus = _given_pair(mesh, (1, 1) if lame is None else lame)
        elif lame is None and young is not None and poisson_ratio is not None:
            self.lambdas, self.mus = _from_young(mesh, young, poisson_ratio, plane_stress)
        else:
            raise InputError(
                "give the material either by lame, or by both young and poisson_ratio; "
                "plane_stress belongs to the latter"
            )
        self.mesh, pairs = mesh, np.column_stack(self.lame)
        least, greatest = self.principal_stiffnesses().T
        fault = f"{INDEFINITE}, which takes μ > 0 and {d}λ + 2μ > 0 of (λ, μ)"
        refuse_cells(mesh, least <= 0, fault, pairs)
        fault = f"{INDEFINITE} to working precision, since rounding loses a part of (λ, μ)"
        refuse_cells(mesh, least <= COEFFICIENT_DEFINITENESS * greatest, fault, pairs)
        is_held = mesh.is_boundary_face & ~select_faces(mesh, neumann, "Neumann faces")
        if not is_held.any():
            raise InputError(
                "the body has no support: every boundary face is a Neumann face, so rigid motions "
                "have no energy; leave at least one Dirichlet face"
            )
        super().__init__(mesh, np.tensordot(self._eigenvalues, _parts(d), 1), is_held[None])
        note_unused_neumann_marks(mesh, is_held, "neumann")

    @property
    def lame(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lambdas, self.mus

    @property
    def moduli(self) -> tuple[np.ndarray, np.ndarray]:
        return 2 * self.mus, self.lambdas

    def principal_stiffnesses(self) -> np.ndarray:
        """On the symmetric matrices."""
        return np.sort(self._eigenvalues)

    def material_root(self, cells: slice | np.ndarray = slice(None)) -> np.ndarray:
        return np.tensordot(np.sqrt(self._eigenvalues[cells]), _parts(self.mesh.dim), 1)

    @property
    def _eigenvalues(self) -> np.ndarray:
        return np.column_stack([2 * self.mus, self.mesh.dim * self.lambdas + 2 * self.mus])

    def arguments(self) -> dict[str, Any]:
        return {"lame": self.lame} | super().arguments()

    def figures(self) -> dict[str, float]:
        return {"lame_ratio": float((self.lambdas / self.mus).max())}

    def describe_material(self) -> Rows:
        spans = {name: (x.min(), x.max()) for name, x in zip("λμ", self.lame, strict=True)}
        return [(k, f"{a:g}" if a == b else f"from {a:g} to {b:g}") for k, (a, b) in spans.items()]


def _parts(dim: int) -> np.ndarray:
    """The projections of a matrix onto the symmetric trace-free ones, and the multiples of I."""
    identity, trace = np.eye(dim**2), np.eye(dim).ravel()
    transposition = identity[np.arange(dim**2).reshape(dim, dim).T.ravel()]
    spherical = np.outer(trace, trace) / dim
    return np.stack([(identity + transposition) / 2 - spherical, spherical])


def _given_pair(mesh: Mesh, lame: Any) -> tuple[np.ndarray, np.ndarray]:
    for pair in lame.values() if isinstance(lame, Mapping) else [lame]:
        is_listed = isinstance(pair, tuple | list) or (isinstance(pair, np.ndarray) and pair.ndim)
        if not is_listed or len(pair) != 2:
            raise InputError(f"the Lamé constants must be a pair (λ, μ), not {pair!r}")
    if isinstance(lame, Mapping):
        lame = [{label: pair[i] for label, pair in lame.items()} for i in range(2)]
    return cell_numbers(mesh, lame[0], "λ"), cell_numbers(mesh, lame[1], "μ")


def _from_young(
    mesh: Mesh, young: Any, poisson_ratio: Any, plane_stress: bool
) -> tuple[np.ndarray, np.ndarray]:
    if plane_stress and mesh.dim != 2:
        raise InputError(f"plane stress needs a mesh in 2D, not in {mesh.dim}D")
    E = cell_numbers(mesh, young, "Young's modulus")
    nu = cell_numbers(mesh, poisson_ratio, "the Poisson ratio")
    limit = 1 if plane_stress else 0.5
    refuse_cells(mesh, E <= 0, f"{INDEFINITE}, since Young's modulus must be positive", E)
    fault = f"{INDEFINITE}, since the Poisson ratio must lie strictly between −1 and {limit}"
    refuse_cells(mesh, (nu <= -1) | (nu >= limit), fault, nu)
    return E * nu / ((1 + nu) * (1 - nu / limit)), E / (2 + 2 * nu)
