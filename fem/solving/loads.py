"""Loads: the functionals ℓ in V' for which a method solves."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from absqopt import InputError
from absqopt.toolkit import real_array

from ..expressions.data import as_field
from ..expressions.scalars import finite_number
from ..meshes.geometry import format_point
from ..meshes.locate import deepest
from ..problems.faces import Where, face_name, select_faces
from ..spaces.space import FiniteElementSpace
from .data import columns
from .exact import Exact, as_exact
from .function import value_shape
from .functionals import integrate_against_basis, integrate_on_side
from .membership import require_square_integrable
from .pressure import Pressure
from .quadrature.segments import cut
from .sides import sides, warn_if_it_jumps_at
from .strong_form import strong_load

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 80


class Load:
    """A functional ℓ on V. Loads add, subtract, and scale with numbers.

    Their data are numbers, expressions in x, y, z, or callables that take an array of n points, of
    shape (n, d), and return n values. For a vector field they are vectors, such as "[x, -y]".

    >>> import fem
    >>> fem.Density("1 + x") - 2 * fem.PointLoad((0.5, 0.5))
    Density('1 + x') + -2 * PointLoad((0.5, 0.5))
    """

    __array_ufunc__ = None  # so that NumPy leaves `scalar * load` to us
    _arguments: tuple[Any, ...]
    # The solution that it stands for, if it is given by one
    exact: Exact | None = None
    pressure: Pressure | None = None

    def on_conforming(self, V: FiniteElementSpace) -> np.ndarray:
        # ⟨ℓ, v⟩ for the basis of a conforming space.
        raise NotImplementedError

    def on_broken(self, S: FiniteElementSpace) -> np.ndarray:
        # The same for discontinuous functions.
        raise InputError(
            f"the classical method takes densities only: {self!r} is not defined on "
            "discontinuous functions; a method with a smoother takes it"
        )

    @property
    def terms(self) -> list[tuple[float, Load]]:
        return [(1.0, self)]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(_brief.repr, self._arguments))})"

    def __add__(self, other: Load) -> Load:
        return _Sum(self.terms + require_load(other).terms)

    def __radd__(self, other: Any) -> Load:
        starts_a_sum = isinstance(other, int) and other == 0
        return self if starts_a_sum else self + other

    def __sub__(self, other: Load) -> Load:
        return self + -require_load(other)

    def __neg__(self) -> Load:
        return self * -1

    def __mul__(self, factor: float) -> Load:
        factor = finite_number(factor, "the factor of a load")
        return _Sum([(factor * weight, load) for weight, load in self.terms])

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Load:
        if finite_number(divisor, "the divisor of a load") == 0:
            raise InputError("a load cannot be divided by zero")
        return self * (1 / divisor)


class _Sum(Load):
    def __init__(self, terms: list[tuple[float, Load]]) -> None:
        self._summands = terms

    @property
    def terms(self) -> list[tuple[float, Load]]:
        return self._summands

    def on_conforming(self, V: FiniteElementSpace) -> np.ndarray:
        return sum((w * load.on_conforming(V) for w, load in self.terms), np.zeros(V.dim))

    def on_broken(self, S: FiniteElementSpace) -> np.ndarray:
        return sum((w * load.on_broken(S) for w, load in self.terms), np.zeros(S.dim))

    def __repr__(self) -> str:
        return " + ".join(f"{'' if w == 1 else f'{w:g} * '}{load!r}" for w, load in self.terms)


class Density(Load):
    """⟨ℓ, v⟩ = ∫ f v."""

    def __init__(self, f: Any) -> None:
        self._arguments = (f,)
        self._field = as_field(f, "the density")

    def on_conforming(self, V: FiniteElementSpace) -> np.ndarray:
        field = columns(self._field, V.problem, "the density")
        return integrate_against_basis(V, field, 0, "the density").vector

    def on_broken(self, S: FiniteElementSpace) -> np.ndarray:
        return self.on_conforming(S)


class Divergence(Load):
    """⟨ℓ, v⟩ = ∫ g · ∇v for a vector g, and for plates also ∫ g : D²v for a matrix g.

    For a vector field v it is ∫ g : ∇v, with a row of g for each component. `g` is a list of
    data, a list of such lists, or a callable with values of shape (n, d) or (n, d, d). It must be
    square integrable.
    """

    def __init__(self, g: Any) -> None:
        self._arguments = (g,)
        self._field = as_field(g, "the field g")

    def on_conforming(self, V: FiniteElementSpace) -> np.ndarray:
        mesh, what = V.mesh, "the field g"
        centre = mesh.points[mesh.cells[0]].mean(axis=0)
        rank = self._field(np.tile(centre, (mesh.dim + 1, 1))).ndim - 1
        order = max(rank - len(value_shape(V.problem)), 1)
        if order > V.order:
            raise InputError(
                "the field g must be a vector, or for plates a matrix: ∫ g : D²v is not in H⁻¹"
            )
        field = columns(self._field, V.problem, what, order)
        if order == V.order:
            require_square_integrable(field, mesh, what)
        return integrate_against_basis(V, field, order, what).vector


class LineLoad(Load):
    """⟨ℓ, v⟩ = ∫ density · v along a segment, in 2D.

    - `start`, `end`: the ends of the segment. It must stay in the closed domain, and need not
      follow the mesh.
    - `density`: a number, an expression or a callable.
    """

    def __init__(self, start: ArrayLike, end: ArrayLike, density: Any = 1) -> None:
        self._arguments = (start, end, density)
        self._ends = (
            _point(start, "the start of a line load"),
            _point(end, "the end of a line load"),
        )
        if np.array_equal(*self._ends):
            raise InputError(f"the line load starts and ends at {format_point(self._ends[0])}")
        self._field = as_field(density, "the line density")

    def on_conforming(self, V: FiniteElementSpace) -> np.ndarray:
        if V.mesh.dim != 2:
            raise InputError(f"a line load is not in H⁻¹ in {V.mesh.dim}D: it has infinite energy")
        if any(len(end) != 2 for end in self._ends):
            raise InputError("the ends of a line load must have 2 coordinates each")
        parts = cut(V.mesh, V.element.pieces, np.array(self._ends))
        field = columns(self._field, V.problem, "the line density")
        return integrate_against_basis(V, field, 0, "the line density", parts).vector


class Flux(Load):
    """⟨ℓ, v⟩ = ∫ h v over the Neumann faces, or over the free edges of a plate.

    - `h`: the flux κ∇u · n, the shear force of a plate, or the traction of a body or a flow.
    - `where`: some of these faces, chosen like `neumann` of `Poisson`. By default it is all.
    """

    def __init__(self, h: Any, where: Where = None) -> None:
        self._arguments, self._where = (h,) if where is None else (h, where), where
        self._field = as_field(h, "the flux")

    def on_conforming(self, V: FiniteElementSpace) -> np.ndarray:
        mesh, is_fixed = V.mesh, V.problem.is_fixed[0]
        kind, field = V.problem.free_face_name, columns(self._field, V.problem, "the flux")
        faces = mesh.is_boundary_face & ~is_fixed
        if self._where is not None:
            faces = select_faces(mesh, self._where, "faces for the flux")
        if (faces & is_fixed).any():
            raise InputError(
                f"{face_name(mesh, (faces & is_fixed).argmax())} has a flux, but is no {kind}"
            )
        if not faces.any():
            raise InputError(f"a flux needs a {kind}, but the problem has none")
        warn_if_it_jumps_at(mesh, faces, field, "the flux")
        parts = (
            integrate_on_side(V, field, "the flux", side, side.outward(0))
            for side in sides(mesh, faces)
        )
        return sum((part.vector for part in parts), np.zeros(V.dim))

    def on_broken(self, S: FiniteElementSpace) -> np.ndarray:
        return self.on_conforming(S)


class PointLoad(Load):
    """⟨ℓ, v⟩ = v(point), for plates."""

    def __init__(self, point: ArrayLike) -> None:
        self._arguments = (point,)
        self._point = _point(point, "the point of a point load")

    def on_conforming(self, V: FiniteElementSpace) -> np.ndarray:
        if 2 * V.order <= V.mesh.dim:  # Sobolev's embedding fails
            raise InputError(
                f"a point load is not in H⁻¹, so {V.problem.title} has no solution of finite "
                "energy for it; plates (Morley) take point loads"
            )
        (cell,), barycentric = deepest(V.mesh, self._point)
        values, size = V.element.tabulate(barycentric)[0, :, 0], V.element.size
        return V.coefficients[cell * size : (cell + 1) * size].T @ values


class LoadOf(Load):
    """ℓ = Au, the load whose exact solution is u: ⟨ℓ, v⟩ = a(u, v), which includes its flux.

    `u` is one of these:

    - an expression;
    - a conforming `Function`;
    - callables `(u, gradient)`, or for plates `(u, gradient, Hessian)`.

    It must have finite energy, and obey the boundary conditions unless `solve` is given boundary
    values. Both are checked. For Stokes flow it must be divergence-free, and a `pressure` p, which
    may jump, adds −∫ p div v.

    `solve_classical` needs expressions. It uses their density, such as −div(κ∇u), and their flux,
    and refuses them if these are not the whole load.
    """

    exact: Exact

    def __init__(self, u: Any, pressure: Any = None) -> None:
        self._arguments = (u,) if pressure is None else (u, pressure)
        self.exact = as_exact(u)
        self.pressure = None if pressure is None else Pressure(pressure)

    def on_conforming(self, V: FiniteElementSpace) -> np.ndarray:
        self.exact.checked_sizes(V)
        products = self.exact.products(V)
        return products if self.pressure is None else products + self.pressure.functional(V).vector

    def on_broken(self, S: FiniteElementSpace) -> np.ndarray:
        u, p = self.exact, self.pressure
        if not isinstance(u.given, str) or (p is not None and p.expression is None):
            raise InputError(
                "the classical method takes densities only, and derives one from expressions "
                "alone; give fem.Density(f)"
            )
        return strong_load(u, p, S)


def require_load(load: object) -> Load:
    if not isinstance(load, Load):
        raise InputError(f"a load such as fem.Density(f) is needed, not {type(load).__name__}")
    return load


def _point(point: ArrayLike, what: str) -> np.ndarray:
    array = real_array(point, what)
    if array.ndim != 1:
        raise InputError(f"{what} must be a list of coordinates, but has shape {array.shape}")
    return array
