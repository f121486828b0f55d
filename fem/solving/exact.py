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
from ..problems.nesting import Nesting
from ..problems.problem import Problem, is_same_mesh
from ..reference.quadrature import simplex_rule
from ..spaces.space import FiniteElementSpace
from .boundary_values import BoundaryValues
from .data import as_text, derivatives_of
from .function import Function, broken_energy, discontinuous, piecewise, products
from .functionals import Functional, integrate_against_basis
from .integrands import SquaredErrors
from .membership import (
    NAMES,
    checked_norms,
    require_boundary_values,
    require_conforming,
    require_divergence_free,
)
from .quadrature.adaptive import integrate
from .quadrature.regions import Regions, coordinate_noise, extent

# A load and the errors usually name the same expression, which is checked once for each mesh.
_checked: weakref.WeakKeyDictionary[Mesh, dict[tuple[str, str], np.ndarray]] = (
    weakref.WeakKeyDictionary()
)


class Exact:
    """A function u of finite energy, `given` as an expression or with its derivatives."""

    def __init__(self, given: Any) -> None:
        self.given = given

    def derivative(self, problem: Problem, order: int) -> Field:
        """The d^order partial derivatives of each component, as columns."""
        fields = derivatives_of(self.given, problem, NAMES)
        if order >= len(fields):
            raise InputError(
                "give the exact solution as (u, gradient), and for plates as (u, gradient, Hessian)"
            )
        return fields[order]

    def require_boundary_values(self, space: FiniteElementSpace, g: BoundaryValues | None) -> None:
        """Refuse u unless it has the boundary values g, or vanishes where the problem says so."""
        sizes = self.checked_sizes(space)
        fields = [self.derivative(space.problem, k) for k in range(space.order)]
        require_boundary_values(fields, sizes, space.problem, g)

    def checked_sizes(self, space: FiniteElementSpace) -> np.ndarray:
        """Those of u and its derivatives. Refuses u unless only boundary values keep it from V."""
        is_text = isinstance(self.given, str)
        known = _checked.setdefault(space.mesh, {}) if is_text else {}
        if (key := (self.given if is_text else "", space.problem.name)) not in known:
            fields = [self.derivative(space.problem, k) for k in range(space.order + 1)]
            known[key] = checked_norms(fields, space.problem)
        return known[key]

    def functional(self, space: FiniteElementSpace) -> Functional:
        order, material = space.order, space.problem.material
        field = self.derivative(space.problem, order)
        # In a nearly incompressible body, λ multiplies the rounding error of div u.
        coupling = np.abs(np.triu(material, 1)).max(axis=(1, 2))
        noise = EPSILON * (coupling / np.einsum("kii->ki", material).min(axis=1)).max()
        return integrate_against_basis(space, field, order, NAMES[order], None, material, noise)

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        """Σ_K a_K(u, φ_i) for the basis of the space."""
        return self.functional(space).vector

    def squared_distances(self, functions: list[Function]) -> np.ndarray:
        """The squares of the broken energy norms of u − f, for functions of one space."""
        space, noise = functions[0].space, max(map(evaluation_noise, functions))
        field, root = self.derivative(space.problem, space.order), space.problem.material_root()
        integrand = SquaredErrors(field, functions, noise, space.order, root)
        integrals = integrate(integrand, Regions.tiling(space.mesh, space.element.pieces))
        return integrals.values.sum(axis=0)


class Discrete(Exact):
    """A conforming `Function`, for which exact rules do."""

    given: Function

    def checked_sizes(self, space: FiniteElementSpace) -> np.ndarray:
        mesh, u = space.mesh, self.given
        if u.space.problem.name != space.problem.name:
            raise InputError(
                f"the exact solution lies in {u.space.name}, "
                f"which belongs to another problem than {space.name}"
            )
        self._on_common_mesh(space)
        require_conforming(u)
        inside, orders = simplex_rule(mesh.dim, 2 * u.space.element.degree)[0], range(space.order)
        if (constraint := space.problem.constraint) is not None:
            gradients = u.on_cells(inside, 1)
            require_divergence_free(abs(gradients @ constraint.T).max(), abs(gradients).max(), mesh)
        return np.array([np.abs(u.on_cells(inside, k)).max() * extent(mesh) ** k for k in orders])

    def _on_common_mesh(self, space: FiniteElementSpace) -> Function:
        """u for the problem of the space, on the finer of the two meshes."""
        u, own = self.given, self.given.space
        try:
            if len(own.mesh.cells) < len(space.mesh.cells):
                u = u.on(own.problem.on(space.mesh))
            elif not is_same_mesh(own.mesh, space.mesh):
                Nesting(space.mesh, own.mesh)  # refined trapezoids cut across the coarse simplices
            problem = space.problem.on(u.space.mesh)
        except InputError:
            raise InputError(
                "the exact solution is a Function on another mesh, whose simplices are not nested; "
                "give it as callables, (u, lambda x: u(x, 1))"
            ) from None
        return Function(
            discontinuous(problem, u.space.element, own.name), u.cell_coefficients.ravel()
        )

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        u = self._on_common_mesh(space)
        return products(space, piecewise(u.space, u.coefficients))

    def squared_distances(self, functions: list[Function]) -> np.ndarray:
        u = self._on_common_mesh(functions[0].space)
        return np.array([broken_energy(u, f.on(u.space.problem)) for f in functions])


def as_exact(u: Any) -> Exact:
    if isinstance(u, Function):
        return Discrete(u)
    if (text := as_text(u, NAMES[0])) is not None:
        return Exact(parse(text).text)
    if isinstance(u, tuple | list) and len(u) in (2, 3):
        for pair in zip(u, NAMES, strict=False):
            as_field(*pair)  # refuses what is no data, and early
        return Exact(tuple(u))
    raise InputError(
        "an exact solution must be an expression, a fem.Function, or callables (u, gradient) or "
        f"(u, gradient, Hessian), not {type(u).__name__}"
    )


def evaluation_noise(f: Function) -> float:
    """The energy norm of the rounding errors in the derivatives of f, and of data close to f."""
    # Not `basis_norms`, which refuses a function without energy. The lifting of g = 0 is one.
    cancelling = float(np.linalg.norm(np.abs(f.space.gram.diagonal()) ** 0.5 * f.coefficients))
    return 30 * EPSILON * cancelling + coordinate_noise(f.space.mesh) * f.space.norm(f.coefficients)
