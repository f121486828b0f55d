"""Crouzeix-Raviart and Gauss-Legendre methods for the Poisson problem."""

import pkgutil
from functools import wraps
from typing import Any

from ..meshes.mesh import Mesh
from ..problems.defaults import problem_of_kind
from ..problems.poisson import Poisson
from ..problems.problem import Problem
from ..spaces.crouzeix_raviart_bases import CrouzeixRaviartBasis
from .polynomial_space import PolynomialSpace
from .tables import SPACES


class CrouzeixRaviart(PolynomialSpace):
    """A `PolynomialSpace` between the Lagrange space and CR_p.

    - `mesh`: a mesh or a `Poisson` problem.
    - `basis`: "local" is all of CR_p in 2D and for p = 1, and otherwise a subspace with a local
      basis. For p = 1 the coordinates are the means on the interior and Neumann faces, in the order
      of `mesh.faces`. "full" is all of CR_p, on small meshes. A matrix gives any other space in
      between, which is checked.

    >>> import fem
    >>> space = fem.CrouzeixRaviart(fem.read_mesh("square:4"), degree=2)
    >>> space.dim, space.method().constants().delta
    (81, 0.0)
    """

    def __init__(
        self, mesh: Mesh | Poisson, degree: int = 1, *, basis: Any = "local", solver: str = "auto"
    ) -> None:
        problem = problem_of_kind(mesh, Poisson, "the Crouzeix-Raviart space")
        definition = CrouzeixRaviartBasis(basis)
        super().__init__(problem, degree, definition, name=f"CR_{degree}", solver=solver)

    @wraps(__init__, assigned=())  # type: ignore[misc]
    def __new__(cls, mesh: Any = None, *arguments: Any, **options: Any) -> Any:
        # The table of spaces says which class serves the problem. `wraps` keeps the signature.
        maker = SPACES["cr"].makers.get(mesh.name) if isinstance(mesh, Problem) else None
        kind = cls if maker is None else pkgutil.resolve_name(maker)
        if issubclass(cls, kind) or issubclass(kind, cls):
            return super().__new__(cls if issubclass(cls, kind) else kind)
        return kind(mesh, *arguments, **options)


GaussLegendre = CrouzeixRaviart
