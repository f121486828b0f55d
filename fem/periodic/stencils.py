"""The stencils of a method, taken from its ordinary assembly on a block of tiles.

Functions are stored as fields: vectors whose Euclidean norm is their energy norm on a tile. That
is the square root of the usual Gram matrices, and loses half as many digits near θ = 0.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from absqopt import InputError, Method
from absqopt.toolkit import EPSILON

from ..methods.polynomial_space import PolynomialSpace
from ..problems.problem import Problem
from ..reference.element import Element, finest_pieces
from ..reference.quadrature import composite_rule
from ..spaces.conforming import ConformingSpace
from ..spaces.space import FiniteElementSpace, on_problem
from .generators import Span, in_kernel
from .grid import BlockTooSmall, Grid
from .modes import Modes, modes_of
from .series import Stencil
from .symbols import Distance
from .tolerances import INVARIANCE, RANK_MARGIN, TAIL

AUXILIARY = "the space behind the bounds"


class BlockMethod:
    """A method on a block. All stencils have a column for each generator of S, of energy 1."""

    def __init__(self, block: Grid, S: PolynomialSpace, method: Method) -> None:
        self._E = S.discretisation.smoother(method)
        V = self._E.codomain
        assert isinstance(V, ConformingSpace)
        self.method, self.S, self.V = method, S, V
        self.grid = block.on(S.problem, "the space")
        self.fine_grid = block.on(V.problem, "the smoother")
        self._span = Span(self.grid, S.coefficients, "the space")
        found = _admissible(self.grid, S, self._span.generators())
        coordinates = self._coordinates(found, 0)
        norms = np.sqrt(np.einsum("ij,ij->j", coordinates, S.gram @ coordinates))
        self.generators = replace(found, blocks=found.blocks / norms)
        self._sigma = coordinates / norms

    def _coordinates(self, generators: Stencil, shift: np.ndarray | int) -> np.ndarray:
        if not self.grid.is_inner(generators.offsets + shift).all():
            raise BlockTooSmall("the space")
        return self._span.coordinates(self.grid.spread(generators, shift))

    def fields_and_smoothed(self) -> tuple[Stencil, Stencil]:
        """σ and Eσ, in the same coordinates."""
        fields, factor = self._fields_beside(self.V)
        gram = np.einsum("tri,trj->ij", fields.blocks, fields.blocks)
        noise = RANK_MARGIN * EPSILON * (self.S.uncancelled_norms @ np.abs(self._sigma)).max() ** 2
        difference = gram - self._sigma.T @ (self.S.gram @ self._sigma)
        if np.abs(difference).max() > INVARIANCE + noise:
            raise InputError("the scalar product of this space is not that of its problem")

        def smoothed(sigma: np.ndarray) -> Stencil:
            values = self.V.coefficients @ (self._E @ sigma)
            return _fields(self.fine_grid, factor, values, "the smoother")

        try:
            stencil = self._invariant(smoothed, "the smoother")
        except InputError:
            # The weights of `projected` feel the boundary a tile before its support reaches it.
            ring = self.grid.places[np.abs(self.grid.places).max(axis=1) <= 1]
            stencil = self._invariant(smoothed, "the smoother", ring)
        return fields, _padded(stencil, fields)

    def modes(self) -> tuple[Modes, Modes]:
        """Of σ and of Eσ."""
        values = self.fine_grid.by_tile(self.V.coefficients @ (self._E @ self._sigma))
        is_kept = values.any(axis=(1, 2))
        smoothed = Stencil(self.grid.places[is_kept], values[is_kept], 0)
        plain = modes_of(self.grid, self.S, self.generators)
        return plain, modes_of(self.fine_grid, self.V, smoothed)

    def form(self, matrix: Callable[[np.ndarray], np.ndarray]) -> Stencil:
        """[t] is the form of the generators shifted by t, in the rows, and the unshifted ones."""
        grid, generators = self.grid, self.generators
        shifts = grid.places[grid.is_inner(grid.places[:, None] + generators.offsets).all(axis=1)]
        is_rim = ((shifts == shifts.min(axis=0)) | (shifts == shifts.max(axis=0))).any(axis=1)

        def tested(sigma: np.ndarray) -> Stencil:
            values = grid.by_tile(self._span.representative(matrix(sigma)))
            blocks = np.zeros((len(shifts), sigma.shape[1], sigma.shape[1]))
            for offset, block in zip(generators.offsets, generators.blocks, strict=True):
                blocks += block.T @ values[grid.numbers(shifts + offset)]
            sizes = np.abs(blocks).max(axis=(1, 2))
            is_kept = sizes >= TAIL * sizes.max()
            return Stencil(shifts[is_kept], blocks[is_kept], generators.rounding)

        reach = tested(self._sigma).offsets
        if (reach[:, None] == shifts[is_rim]).all(axis=2).any():
            raise BlockTooSmall("the form")
        return self._invariant(tested, "the form", generators.offsets)

    def upper_distance(self, enrich: int) -> Distance:
        """Fields of S and of V_h. The distance between their spans is at least that to V."""
        V, grid = self.V.enriched(enrich), self.fine_grid
        fields, factor = self._fields_beside(V)
        others = _admissible(grid, V, Span(grid, V.coefficients, AUXILIARY).generators())
        return Distance(fields, _padded(_unit_fields(grid, factor, others), fields))

    def lower_distance(self, enrich: int) -> Distance:
        """The same for a distance that is at most that to V: see fem/spaces/duality.py."""
        S, cells = self.S, self.grid.middle
        W = S.discretisation.dual_fields(S.problem, enrich)
        of_s, of_traces = W.represented(cells, W.paired_with(S.element), W.with_traces)
        values = self.grid.spread(self.generators)
        fields = self._with_jumps(_fields(self.grid, of_s, values, "the space"))
        traces = Span(self.grid, W.traces, AUXILIARY).generators()
        multipliers = _unit_fields(self.grid, of_traces, traces)
        rounding = multipliers.rounding + EPSILON * np.linalg.cond(W.roots(cells)).max() ** 2
        return Distance(fields, _padded(replace(multipliers, rounding=rounding), fields))

    def _fields_beside(self, V: ConformingSpace) -> tuple[Stencil, np.ndarray]:
        """The fields of the generators on the mesh of V, and the factor that makes those of V."""
        S = on_problem(self.S, V.problem)
        cells = self.fine_grid.middle
        of_s, of_v = _factors(V.problem, cells, V.problem.metric_root(cells), S.element, V.element)
        fields = _fields(self.fine_grid, of_s, S.coefficients @ self._sigma, "the space")
        return self._with_jumps(fields), of_v

    @cached_property
    def _jumps(self) -> np.ndarray:
        """By tile, the root of the jump term of the norm. A face counts for its first cell."""
        root, mesh, faces = self.S.jump_root, self.S.mesh, self.S.problem.jump_faces
        if root is None:
            return np.zeros((len(self.grid.cells), 0, self._sigma.shape[1]))
        jumps = (root @ self._sigma).reshape(faces.sum(), -1, self._sigma.shape[1])
        by_side = np.zeros((mesh.cell_faces.size, *jumps.shape[1:]))
        by_side[mesh.face_sides[faces, 0]] = jumps
        by_tile = self.grid.by_tile(by_side.reshape(-1, jumps.shape[2]))
        return by_tile[:, by_tile.any(axis=(0, 2))]

    @property
    def jump_rows(self) -> int:
        """So many of the last rows of the fields are the root of the jump term."""
        return self._jumps.shape[1]

    def _with_jumps(self, fields: Stencil) -> Stencil:
        by_tile = np.zeros((len(self.grid.cells), *fields.blocks.shape[1:]))
        by_tile[self.grid.numbers(fields.offsets)] = fields.blocks
        both = self.grid.stencil(np.concatenate([by_tile, self._jumps], axis=1), "the space")
        return replace(both, rounding=max(fields.rounding, self.generators.rounding))

    def _invariant(
        self,
        stencil_of: Callable[[np.ndarray], Stencil],
        what: str,
        reach: np.ndarray | None = None,
    ) -> Stencil:
        """The stencil of the generators, once shifted generators are seen to give it shifted.

        The shifts are one tile along each axis, and as far as the block allows. A shifted stencil
        fits if its tiles, widened by the offsets `reach`, are inner ones.
        """
        grid, stencil = self.grid, stencil_of(self._sigma)
        widened = stencil.offsets if reach is None else np.vstack(stencil.offsets[:, None] + reach)
        tiles = np.vstack([widened, self.generators.offsets])
        fitting = grid.places[grid.is_inner(grid.places[:, None] + tiles).all(axis=1)]
        if (fitting.max(axis=0, initial=0) < 1).any():
            raise BlockTooSmall(what)
        corners = itertools.product(*zip(fitting.min(axis=0), fitting.max(axis=0), strict=True))
        size, rounding = np.linalg.norm(stencil.blocks), stencil.rounding
        for shift in np.unique([*np.eye(grid.mesh.dim, dtype=int), *corners], axis=0):
            other = stencil_of(self._coordinates(self.generators, shift))
            difference = np.zeros((len(grid.cells), *stencil.blocks.shape[1:]))
            difference[grid.numbers(other.offsets)] = other.blocks
            difference[grid.numbers(stencil.offsets + shift)] -= stencil.blocks
            share = float(np.linalg.norm(difference) / (size or 1))
            if share > INVARIANCE + RANK_MARGIN * stencil.rounding:
                raise InputError(
                    f"{what} is not periodic: shifting a function by {tuple(shift.tolist())} tiles "
                    f"changes the result by {share:.2g} of its size. If it repeats after several "
                    "tiles, give a mesh of those as the tile"
                )
            rounding = max(rounding, share)
        return replace(stencil, rounding=max(rounding, self.generators.rounding))


def _factors(
    problem: Problem, cells: np.ndarray, roots: np.ndarray, *elements: Element
) -> list[np.ndarray]:
    """For each element and cell a matrix L with Lu · Lv = ∫_K Du RRᵀ Dv, where R is `roots[K]`."""
    degree = 2 * (max(element.degree for element in elements) - problem.order)
    points, weights = composite_rule(finest_pieces(*elements), degree)
    table = np.concatenate([element.tabulate(points, problem.order) for element in elements], 1)
    weights = np.sqrt(np.outer(problem.mesh.volumes[cells], weights))
    values = np.einsum("kq,qja,kab->kqbj", weights, table, roots, optimize=True)
    triangle = np.linalg.qr(values.reshape(len(cells), -1, table.shape[1]), mode="r")
    return np.split(triangle, np.cumsum([element.size for element in elements[:-1]]), axis=2)


def _admissible(grid: Grid, space: FiniteElementSpace, generators: Stencil) -> Stencil:
    """Generators of the functions that satisfy the constraint of the problem."""
    problem, cells = space.problem, grid.middle
    if problem.constraint is None:
        return generators
    roots = problem.frames(problem.mesh.barycentric_gradients[cells, 1:]) @ problem.constraint.T
    return in_kernel(generators, block_diag(*_factors(problem, cells, roots, space.element)[0]))


def _fields(grid: Grid, factor: np.ndarray, values: np.ndarray, what: str) -> Stencil:
    """The stencil of functions given cell after cell. Cancellation adds to its rounding."""
    columns = values.shape[1]
    by_cell = grid.by_tile(values).reshape(*grid.cells.shape, -1, columns)
    stencil = grid.stencil((factor @ by_cell).reshape(len(by_cell), -1, columns), what)
    terms = np.linalg.norm(np.abs(factor) @ np.abs(by_cell[grid.numbers(stencil.offsets)]))
    cancellation = EPSILON * terms / (np.linalg.norm(stencil.blocks) or 1)
    return replace(stencil, rounding=stencil.rounding + cancellation)


def _unit_fields(grid: Grid, factor: np.ndarray, generators: Stencil) -> Stencil:
    values = grid.spread(generators)
    norms = np.linalg.norm(_fields(grid, factor, values, AUXILIARY).blocks, axis=(0, 1))
    fields = _fields(grid, factor, values / norms, AUXILIARY)
    return replace(fields, rounding=max(fields.rounding, generators.rounding))


def _padded(stencil: Stencil, like: Stencil) -> Stencil:
    """With zeros in the rows for jumps, which conforming functions do not have."""
    missing = like.blocks.shape[1] - stencil.blocks.shape[1]
    return replace(stencil, blocks=np.pad(stencil.blocks, ((0, 0), (0, missing), (0, 0))))
