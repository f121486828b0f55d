"""Exact solutions u, in the forms in which users give them."""

import numbers
import weakref
from typing import Any

import numpy as np

from absqopt import InputError
from absqopt.toolkit import EPSILON

from ..expressions.data import as_field, columns
from ..expressions.parsing import parse
from ..expressions.scalars import finite_number
from ..meshes.mesh import Mesh
from ..reference.element import finest_pieces
from ..reference.quadrature import composite_rule
from ..spaces.space import FiniteElementSpace, energy_matrix
from .adaptive import TOLERANCE, Integrand, integrate
from .function import Function
from .functionals import Functional, tested
from .membership import NAMES, require_conforming, require_in_energy_space
from .regions import Regions, coordinate_noise
from .sampling import CHUNK_POINTS, Sample

# A load and the errors usually name the same expression, which is checked once for each mesh.
_admitted: weakref.WeakKeyDictionary[Mesh, set[tuple[str, int]]] = weakref.WeakKeyDictionary()


class Exact:
    """A function u of V, of which each subclass knows one form."""

    def admit(self, space: FiniteElementSpace) -> None:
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

    def admit(self, space: FiniteElementSpace) -> None:
        own, mesh = self.u.space.mesh, space.mesh
        if not (np.array_equal(own.cells, mesh.cells) and np.array_equal(own.points, mesh.points)):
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
    def derivatives(self, points: np.ndarray, *orders: int) -> np.ndarray:
        raise NotImplementedError

    def admit(self, space: FiniteElementSpace) -> None:
        require_in_energy_space(self.derivatives, space.mesh, space.order)

    def functional(self, space: FiniteElementSpace) -> Functional:
        order = space.order
        return tested(space, lambda x: self.derivatives(x, order), order, NAMES[order])

    def products(self, space: FiniteElementSpace) -> np.ndarray:
        return self.functional(space).vector

    def distances(self, functions: list[Function]) -> np.ndarray:
        space = functions[0].space
        element, order = space.element, space.order
        local = np.stack([f.cell_coefficients for f in functions], axis=2)
        noise = max(map(evaluation_noise, functions))
        tolerance = max(TOLERANCE, coordinate_noise(space.mesh))

        def means(data: Sample) -> np.ndarray:
            reference = data.table(element, order) @ local[data.regions.cells]
            reference = reference.reshape(*data.values.shape[:2], -1)
            values = data.frames(order).transpose(0, 2, 1) @ reference
            differences = values.reshape(*data.values.shape, -1) - data.values[..., None]
            return data.means(np.einsum("rcqf,rcqf->rfq", differences, differences))

        def scales(squares: np.ndarray) -> np.ndarray:
            return squares + noise * (np.sqrt(squares) + noise) / tolerance

        what, degree = "the square of the error", 2 * (element.degree - order) + 2
        integrand = Integrand(what, lambda x: self.derivatives(x, order), means, degree, scales)
        integrals = integrate(integrand, Regions.tiling(space.mesh, element.pieces))
        return np.sqrt(integrals.values.sum(axis=0))


class Symbolic(Pointwise):
    def __init__(self, text: str) -> None:
        self.expression = parse(text)

    def derivatives(self, points: np.ndarray, *orders: int) -> np.ndarray:
        return self.expression.derivatives(points, *orders)

    def admit(self, space: FiniteElementSpace) -> None:
        known, key = _admitted.setdefault(space.mesh, set()), (self.expression.text, space.order)
        if key not in known:
            super().admit(space)
            known.add(key)


class Listed(Pointwise):
    def __init__(self, derivatives: tuple[Any, ...]) -> None:
        self._fields = [as_field(*pair) for pair in zip(derivatives, NAMES, strict=False)]

    def derivatives(self, points: np.ndarray, *orders: int) -> np.ndarray:
        if max(orders) >= len(self._fields):
            raise InputError("for plates, give the exact solution as (u, gradient, Hessian)")
        fields = [columns(self._fields[k], (points.shape[1],) * k, NAMES[k]) for k in orders]
        return np.hstack([field(points) for field in fields])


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
