"""Exact solutions u, in the forms in which users give them."""

import weakref
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import EPSILON

from ..expressions.data import as_field
from ..expressions.fields import Field
from ..expressions.parsing import parse
from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from ..reference.quadrature import simplex_rule
from ..spaces.space import FiniteElementSpace, energy_matrix
from .boundary_values import BoundaryValues, derivatives_of
from .data import as_text, columns, derivative_of
from .function import Function, broken_energy
from .functionals import Functional, integrate_against_basis
from .integrands import SquaredErrors
from .membership import NAMES, checked_norms, require_boundary_values, require_conforming
from .quadrature.adaptive import integrate
from .quadrature.regions import Regions, coordinate_noise, extent

# A load and the errors usually name the same expression, which is checked once for each mesh.
_checked: weakref.WeakKeyDictionary[Mesh, dict[tuple[str, str], np.ndarray]] = (
    weakref.WeakKeyDictionary()
)


class Exact:
    """A function u of finite energy, of which each subclass knows one form."""

    def derivative(self, problem: Problem, order: int) -> Field:
        """The d^order partial derivatives of each component, as columns."""
        raise NotImplementedError

    def require_finite_energy(self, space: FiniteElementSpace) -> None:
        """Refuse u unless it lies in H¹, or for plates in H²."""
        raise NotImplementedError

    def require_boundary_values(self, space: FiniteElementSpace, g: BoundaryValues | None) -> None:
        """The same, and that u has the boundary values g, or vanishes where the problem says so."""
        raise NotImplementedError

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        """Σ_K a_K(u, φ_i) for the basis of the space."""
        raise NotImplementedError

    def squared_distances(self, functions: list[Function]) -> np.ndarray:
        """The squares of the broken energy norms of u − f, for functions of one space."""
        raise NotImplementedError


class Discrete(Exact):
    def __init__(self, u: Function) -> None:
        self.u = u

    def derivative(self, problem: Problem, order: int) -> Field:
        return derivatives_of(self.u, problem)[order]

    def require_finite_energy(self, space: FiniteElementSpace) -> None:
        if self.u.space.problem.name != space.problem.name:
            raise InputError(
                f"the exact solution lies in {self.u.space.name}, "
                f"which belongs to another problem than {space.name}"
            )
        self._on_common_mesh(space)
        require_conforming(self.u)

    def require_boundary_values(self, space: FiniteElementSpace, g: BoundaryValues | None) -> None:
        self.require_finite_energy(space)
        mesh, u = space.mesh, self.u
        inside = simplex_rule(mesh.dim, 2 * u.space.element.degree)[0]
        sizes = [
            np.abs(u.on_cells(inside, k)).max() * extent(mesh) ** k for k in range(space.order)
        ]
        require_boundary_values(derivatives_of(u, space.problem), np.array(sizes), space.problem, g)

    def _on_common_mesh(self, space: FiniteElementSpace) -> tuple[Function, Problem]:
        """u for the problem of the space, on the finer of the two meshes."""
        u, own = self.u, self.u.space
        try:
            if len(own.mesh.cells) < len(space.mesh.cells):
                u = u.on(own.problem.on(space.mesh))
            problem = space.problem.on(u.space.mesh)
        except InputError:
            raise InputError(
                "the exact solution is a Function on another mesh; "
                "give it as callables, (u, lambda x: u(x, 1))"
            ) from None
        moved = FiniteElementSpace(problem, u.space.element, u.as_column, own.name)
        return Function(moved, np.ones(1)), problem

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        return energy_matrix(space, self._on_common_mesh(space)[0].space).toarray().ravel()

    def squared_distances(self, functions: list[Function]) -> np.ndarray:
        u, problem = self._on_common_mesh(functions[0].space)
        return np.array([broken_energy(u, f.on(problem)) for f in functions])


class Pointwise(Exact):
    def require_finite_energy(self, space: FiniteElementSpace) -> None:
        self._norms(space)

    def require_boundary_values(self, space: FiniteElementSpace, g: BoundaryValues | None) -> None:
        fields = [self.derivative(space.problem, k) for k in range(space.order)]
        require_boundary_values(fields, self._norms(space), space.problem, g)

    def _norms(self, space: FiniteElementSpace) -> np.ndarray:
        fields = [self.derivative(space.problem, k) for k in range(space.order + 1)]
        return checked_norms(fields, space.mesh)

    def functional(self, space: FiniteElementSpace) -> Functional:
        order, material = space.order, space.problem.material
        return integrate_against_basis(
            space, self.derivative(space.problem, order), order, NAMES[order], mixing=material
        )

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        return self.functional(space).vector

    def squared_distances(self, functions: list[Function]) -> np.ndarray:
        space = functions[0].space
        noise = max(map(evaluation_noise, functions))
        integrand = SquaredErrors(
            self.derivative(space.problem, space.order),
            functions,
            noise,
            space.order,
            space.problem.material_root(),
        )
        integrals = integrate(integrand, Regions.tiling(space.mesh, space.element.pieces))
        return integrals.values.sum(axis=0)


class Symbolic(Pointwise):
    def __init__(self, text: str) -> None:
        self.expression = parse(text)

    def derivative(self, problem: Problem, order: int) -> Field:
        return derivative_of(self.expression, problem, NAMES[0], order)

    def _norms(self, space: FiniteElementSpace) -> np.ndarray:
        known, key = _checked.setdefault(space.mesh, {}), (self.expression.text, space.problem.name)
        if key not in known:
            known[key] = super()._norms(space)
        return known[key]


class Listed(Pointwise):
    def __init__(self, derivatives: tuple[Any, ...]) -> None:
        self._fields = [as_field(*pair) for pair in zip(derivatives, NAMES, strict=False)]

    def derivative(self, problem: Problem, order: int) -> Field:
        if order >= len(self._fields):
            raise InputError("for plates, give the exact solution as (u, gradient, Hessian)")
        return columns(self._fields[order], problem, NAMES[order], order)


def as_exact(u: Any) -> Exact:
    if isinstance(u, Function):
        return Discrete(u)
    if (text := as_text(u, NAMES[0])) is not None:
        return Symbolic(text)
    if isinstance(u, tuple | list) and len(u) in (2, 3):
        return Listed(tuple(u))
    raise InputError(
        "an exact solution must be an expression, a fem.Function, or callables (u, gradient) or "
        f"(u, gradient, Hessian), not {type(u).__name__}"
    )


def evaluation_noise(f: Function) -> float:
    """The energy norm of the rounding errors in the derivatives of f, and of data close to f."""
    cancelling = float(np.linalg.norm(f.space.basis_norms * f.coefficients))
    return 30 * EPSILON * cancelling + coordinate_noise(f.space.mesh) * f.space.norm(f.coefficients)
