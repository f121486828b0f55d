"""Finite element functions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from absqopt import HilbertSpace, InputError, Kernel, Method
from absqopt.toolkit import Rows, Tabular, format_number, require_integer

from ..expressions.scalars import finite_number
from ..meshes.locate import deepest, locate
from ..meshes.topology import read_only
from ..problems.problem import Problem, is_same_mesh
from ..reference.element import Element, finest_pieces
from ..reference.quadrature import composite_rule
from ..reference.tensors import tensor_power
from ..spaces.space import FiniteElementSpace, Piecewise, energy_matrix, on_problem
from .sums import LiftedSpace, sum_space

CHUNK_POINTS = 2**14


@dataclass(frozen=True, repr=False, eq=False)
class Function(Tabular):
    """The function of a finite element space that has the given coefficients in its basis.

    Functions add, subtract, and scale with numbers, also across the spaces of one problem and mesh.

    >>> import fem
    >>> method = fem.CrouzeixRaviart(fem.read_mesh("square:4")).method()
    >>> U = fem.solve(method, fem.Density(1))
    >>> (U - U.smoothed()).l2_norm < U.l2_norm / 2
    True
    """

    space: FiniteElementSpace
    coefficients: np.ndarray

    __array_ufunc__ = None  # so that NumPy leaves `scalar * function` to us

    def __post_init__(self) -> None:
        space = require_space(ambient_of(self.space))
        vector = self.space.coordinates(self.coefficients, "the vector of coefficients")
        if isinstance(self.space, Kernel):
            vector = self.space.embedding @ vector
        object.__setattr__(self, "space", space)
        object.__setattr__(self, "coefficients", read_only(vector))

    def __call__(self, points: ArrayLike, derivative: int = 0) -> np.ndarray:
        """Values, gradients (`derivative=1`) or Hessians (2) at points of shape (n, d) or (d,).

        On faces and at vertices the result is the mean over the cells that contain the point.
        For a vector field, the axis of its components comes before those of the derivatives.
        """
        if require_integer("the derivative", derivative, 0) > 2:
            raise InputError(f"the derivative must be 0, 1 or 2, not {derivative}")
        means = self._means(*locate(self.space.mesh, points), derivative)
        return means[0] if np.ndim(points) < 2 and len(means) else means

    def one_sided(self, points: np.ndarray, derivative: int) -> np.ndarray:
        # In the cell that holds each point best, so that the two sides of a slit stay apart.
        return self._means(np.arange(len(points)), *deepest(self.space.mesh, points), derivative)

    def _means(
        self, point: np.ndarray, cells: np.ndarray, barycentric: np.ndarray, derivative: int
    ) -> np.ndarray:
        shape = value_shape(self.space.problem) + (self.space.mesh.dim,) * derivative
        counts = np.bincount(point)
        sums = np.zeros((len(counts), math.prod(shape)))
        for start in range(0, len(point), CHUNK_POINTS):
            chunk = slice(start, start + CHUNK_POINTS)
            table = self.space.element.tabulate(barycentric[chunk], derivative)
            reference = self.cell_coefficients[cells[chunk], None] @ table
            physical = reference @ frames_of(self.space, cells[chunk], derivative)
            np.add.at(sums, point[chunk], physical[:, 0])
        return (sums / counts[:, None]).reshape(len(counts), *shape)

    @cached_property
    def energy(self) -> float:
        """The square of the norm of its space: Σ_K a_K(u, u), plus the penalty if it has one."""
        return broken_energy(self) + jump_energy(self)

    @cached_property
    def l2_norm(self) -> float:
        """The norm in L², (∫ u²)^(1/2)."""
        return math.sqrt(_squares([self], 0, np.ones((len(self.space.mesh.cells), 1, 1))))

    @property
    def components(self) -> list[Function]:
        """The scalar functions of which a vector field consists. A scalar is its only one."""
        space = self.space
        if space.element.scalar is space.element:
            return [self]
        scalars = discontinuous(space.problem.component, space.element.scalar, space.name)
        local = self.cell_coefficients.reshape(len(space.mesh.cells), -1, scalars.element.size)
        return [Function(scalars, part.ravel()) for part in local.transpose(1, 0, 2)]

    def on(self, problem: Problem) -> Function:
        # The same function for its own problem on a mesh that may be finer.
        if is_same_mesh(problem.mesh, self.space.mesh):
            return self
        finer = on_problem(piecewise(self.space, self.cell_coefficients), problem)
        space = discontinuous(problem, finer.element, self.space.name)
        return Function(space, finer.coefficients.toarray().ravel())

    def __add__(self, other: Function) -> Function:
        if not isinstance(other, Function):
            return NotImplemented
        if (S := _space_without_lifting(self, other)) is not None:
            return Function(S, self.coefficients[:-1] + other.coefficients[:-1])
        if other.space is self.space:
            return Function(self.space, self.coefficients + other.coefficients)
        problem = max(self.space.problem, other.space.problem, key=lambda p: len(p.mesh.cells))
        try:
            terms = [
                f.on(problem) if len(f.space.mesh.cells) < len(problem.mesh.cells) else f
                for f in (self, other)
            ]
        except InputError as error:
            raise InputError(
                f"functions can be added only on the same mesh, or a refinement: {error}"
            ) from None
        space = sum_space(terms[0].space, terms[1].space)
        first, second = (space.embed(f.space, f.cell_coefficients) for f in terms)
        return Function(space, first + second)

    def __radd__(self, other: int) -> Function:
        starts_a_sum = isinstance(other, int) and other == 0
        return self if starts_a_sum else NotImplemented

    def __sub__(self, other: Function) -> Function:
        return self + -other if isinstance(other, Function) else NotImplemented

    def __neg__(self) -> Function:
        return self * -1

    def __mul__(self, factor: float) -> Function:
        factor = finite_number(factor, "the factor of a function")
        return self._scaled(factor * self.coefficients, factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Function:
        if finite_number(divisor, "the divisor of a function") == 0:
            raise InputError("a function cannot be divided by zero")
        return self._scaled(self.coefficients / divisor, 1 / float(divisor))

    def _scaled(self, coefficients: np.ndarray, factor: float) -> Function:
        multiple = Function(self.space, coefficients)
        if "energy" in vars(self):  # that of a solution counts jumps from its boundary values
            vars(multiple)["energy"] = factor * (factor * self.energy)
        return multiple

    def table_rows(self) -> Rows:
        return [("space", str(self.space)), ("energy", format_number(self.energy))]

    @cached_property
    def cell_coefficients(self) -> np.ndarray:
        """[K] are the coefficients in the reference element."""
        return (self.space.coefficients @ self.coefficients).reshape(len(self.space.mesh.cells), -1)

    def on_cells(
        self, barycentric: np.ndarray, order: int = 0, cells: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """[K, q, c] is derivative c at the same barycentric points q of each cell K."""
        table = self.space.element.tabulate(barycentric, order)
        reference = np.tensordot(self.cell_coefficients[cells], table, (1, 1))
        return reference @ frames_of(self.space, cells, order)


def piecewise(like: FiniteElementSpace, local: np.ndarray) -> Piecewise:
    """The one function with these coefficients in the element of a space, cell after cell."""
    return Piecewise(like.problem, like.element, sparse.csr_array(local.reshape(-1, 1)))


def products(space: FiniteElementSpace, f: Piecewise) -> np.ndarray:
    """Σ_K a_K(f, φ_i) for the basis of a space."""
    return energy_matrix(space, f).toarray().ravel()


def frames_of(space: FiniteElementSpace, cells: np.ndarray | slice, order: int) -> np.ndarray:
    """[K, a, c] takes reference derivative a to physical derivative c, in every component."""
    frames = tensor_power(space.mesh.barycentric_gradients[cells, 1:], order)
    return np.kron(np.eye(space.problem.components), frames)


def value_shape(problem: Problem) -> tuple[int, ...]:
    return (problem.components,) if problem.components > 1 else ()


def discontinuous(problem: Problem, element: Element, name: str) -> FiniteElementSpace:
    """Any function of the element on each cell."""
    identity = sparse.eye_array(len(problem.mesh.cells) * element.size, format="csr")
    return FiniteElementSpace(problem, element, identity, name)


def _space_without_lifting(f: Function, g: Function) -> FiniteElementSpace | None:
    """S, if the boundary values cancel in f + g. Its norm may have a penalty, which a sum lacks."""
    F, G = f.space, g.space
    if not (isinstance(F, LiftedSpace) and isinstance(G, LiftedSpace) and F.base is G.base):
        return None
    rest = f.coefficients[-1] * F.lifting + g.coefficients[-1] * G.lifting
    return None if rest.any() else F.base


def broken_energy(f: Function, subtracted: Function | None = None) -> float:
    """Σ_K a_K(v, v) for v = f, or f less a function on the same mesh."""
    terms = [f] if subtracted is None else [f, -subtracted]
    return _squares(terms, f.space.order, f.space.problem.material_root())


def _squares(terms: list[Function], order: int, root: np.ndarray) -> float:
    """Σ_K ∫ |root[K] D^order v|² for the sum v of the terms, by an exact rule.

    A Gram matrix would square the values before they cancel, and so lose twice as many digits to a
    large constant in v, or to tiny cells.
    """
    mesh, elements = terms[0].space.mesh, [f.space.element for f in terms]
    degree = 2 * max(max(element.degree for element in elements) - order, 0)
    points, weights = composite_rule(finest_pieces(*elements), degree)
    total, step = 0.0, max(32 * CHUNK_POINTS // len(points), 1)
    for start in range(0, len(mesh.cells), step):
        cells = slice(start, start + step)
        values = np.sum([f.on_cells(points, order, cells) for f in terms], axis=0)
        values = values * root[cells] if root.shape[-1] == 1 else values @ root[cells].mT
        total += (values**2).sum(axis=2) @ weights @ mesh.volumes[cells]
    return float(total)


def jump_energy(f: Function) -> float:
    """What the norm of its space adds to `broken_energy`."""
    root = f.space.jump_root
    return 0.0 if root is None else float(np.square(root @ f.coefficients).sum())


def worst_case(method: Method) -> Function:
    """The u of energy 1 for which ‖u − Pu‖ / ‖u − Πu‖ is C_qopt.

    Where C_qopt is known by bounds, u attains the lower one. Where it is infinite, u is a function
    of S ∩ V that the method does not reproduce.
    """
    space_of(method)
    extremals = method.extremals()
    u = extremals.u
    return Function(cast(FiniteElementSpace, extremals.space), u * np.sign(u[np.abs(u).argmax()]))


def require_space(space: object) -> FiniteElementSpace:
    if not isinstance(space, FiniteElementSpace):
        raise InputError(
            "a finite element space such as fem.CrouzeixRaviart(mesh) is needed, "
            f"not {type(space).__name__}"
        )
    return space


def ambient_of(space: HilbertSpace) -> HilbertSpace:
    """The space itself, or for one with a constraint the space without it."""
    return space.ambient if isinstance(space, Kernel) else space


def space_of(method: object) -> FiniteElementSpace:
    """Its S, without any constraint."""
    if not isinstance(method, Method):
        raise InputError(f"a method such as space.method() is needed, not {type(method).__name__}")
    return require_space(ambient_of(method.setting.S))
