"""Exact solutions u, in the forms in which users give them."""

import numbers
import weakref
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import EPSILON

from ..expressions.data import as_field
from ..expressions.fields import Columns, Field
from ..expressions.parsing import parse
from ..expressions.scalars import finite_number
from ..meshes.mesh import Mesh
from ..problems.problem import is_same_mesh
from ..reference.element import finest_pieces
from ..reference.quadrature import composite_rule
from ..spaces.space import FiniteElementSpace, energy_matrix
from .function import Function
from .functionals import Functional, integrate_against_basis
from .integrands import SquaredErrors
from .membership import NAMES, require_conforming, require_in_energy_space
from .quadrature.adaptive import integrate
from .quadrature.regions import Regions, coordinate_noise
from .quadrature.sampling import CHUNK_POINTS

# A load and the errors usually name the same expression, which is checked once for each mesh.
_checked: weakref.WeakKeyDictionary[Mesh, set[tuple[str, int]]] = weakref.WeakKeyDictionary()


class Exact:
    """A function u of V, of which each subclass knows one form."""

    def require_in_v(self, space: FiniteElementSpace) -> None:
        """Refuse u unless it lies in the V of the space's problem."""
        raise NotImplementedError

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        """ã(u, φ_i) for the basis of the space."""
        raise NotImplementedError

    def distances(self, functions: list[Function]) -> np.ndarray:
        """‖u − f‖ for functions of one space."""
        raise NotImplementedError


class Discrete(Exact):
    def __init__(self, u: Function) -> None:
        self.u = u

    def require_in_v(self, space: FiniteElementSpace) -> None:
        if not is_same_mesh(self.u.space.mesh, space.mesh):
            raise InputError(
                "the exact solution is a Function on another mesh; "
                "give it as callables, (u, lambda x: u(x, 1))"
            )
        if self.u.space.order != space.order:
            raise InputError(
                f"the exact solution lies in {self.u.space.name}, "
                f"which belongs to another problem than {space.name}"
            )
        require_conforming(self.u)

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        return energy_matrix(space, self.u.space) @ self.u.coefficients

    def distances(self, functions: list[Function]) -> np.ndarray:
        # An exact rule for the difference: ‖u‖² − 2ã(u, f) + ‖f‖² would lose half the digits.
        space = functions[0].space
        elements, order = (space.element, self.u.space.element), space.order
        degree = 2 * (max(element.degree for element in elements) - order)
        points, weights = composite_rule(finest_pieces(*elements), degree)
        squares, step = np.zeros(len(functions)), max(32 * CHUNK_POINTS // len(points), 1)
        for start in range(0, len(space.mesh.cells), step):
            cells = slice(start, start + step)
            values = np.array([f.on_cells(points, order, cells) for f in functions])
            differences = values - self.u.on_cells(points, order, cells)
            squares += (differences**2).sum(axis=3) @ weights @ space.mesh.volumes[cells]
        return np.sqrt(squares)


class Pointwise(Exact):
    def derivative(self, order: int) -> Field:
        """The d^order partial derivatives, as columns."""
        raise NotImplementedError

    def require_in_v(self, space: FiniteElementSpace) -> None:
        require_in_energy_space([self.derivative(k) for k in range(space.order + 1)], space.mesh)

    def functional(self, space: FiniteElementSpace) -> Functional:
        order = space.order
        return integrate_against_basis(space, self.derivative(order), order, NAMES[order])

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        return self.functional(space).vector

    def distances(self, functions: list[Function]) -> np.ndarray:
        space = functions[0].space
        noise = max(map(evaluation_noise, functions))
        integrand = SquaredErrors(self.derivative(space.order), functions, noise)
        integrals = integrate(integrand, Regions.tiling(space.mesh, space.element.pieces))
        return np.sqrt(integrals.values.sum(axis=0))


class Symbolic(Pointwise):
    def __init__(self, text: str) -> None:
        self.expression = parse(text)

    def derivative(self, order: int) -> Field:
        return self.expression.derivative(order)

    def require_in_v(self, space: FiniteElementSpace) -> None:
        known, key = _checked.setdefault(space.mesh, set()), (self.expression.text, space.order)
        if key not in known:
            super().require_in_v(space)
            known.add(key)


class Listed(Pointwise):
    def __init__(self, derivatives: tuple[Any, ...]) -> None:
        self._fields = [as_field(*pair) for pair in zip(derivatives, NAMES, strict=False)]

    def derivative(self, order: int) -> Field:
        if order >= len(self._fields):
            raise InputError("for plates, give the exact solution as (u, gradient, Hessian)")
        return Columns(self._fields[order], order, NAMES[order])


def as_exact(u: Any) -> Exact:
    if isinstance(u, Function):
        return Discrete(u)
    if isinstance(u, numbers.Real):
        u = repr(finite_number(u, NAMES[0]))
    if isinstance(u, str):
        return Symbolic(u)
    if isinstance(u, tuple | list) and len(u) in (2, 3):
        return Listed(tuple(u))
    raise InputError(
        "an exact solution must be an expression, a fem.Function, or callables (u, gradient) or "
        f"(u, gradient, Hessian), not {type(u).__name__}"
    )


def evaluation_noise(f: Function) -> float:
    """The energy norm of the rounding errors in the derivatives of f, and of data close to f."""
    cancelling = float(np.linalg.norm(f.space.basis_norms * f.coefficients))
    return 30 * EPSILON * cancelling + coordinate_noise(f.space.mesh) * max(f.energy, 0) ** 0.5
