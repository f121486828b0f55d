"""Functions of small support whose shifts span a space, whatever basis the space came with.

They may be dependent, at all wave vectors or at some. Only their span counts.
"""

import itertools
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import orth

from absqopt import HilbertSpace, InputError
from absqopt.toolkit import EPSILON, Matrix, dense, require_dense

from .grid import BlockTooSmall, Grid
from .series import Stencil
from .tiles import tile_places
from .tolerances import INVARIANCE, LEAST_ROUNDING, SQUARED_SINE_IN_SPACE, TAIL
from .waves import generic_rank

# Rows of the dense eigenproblem, beyond which no window wider than three tiles is searched.
WINDOW_ROWS = 1500
WIDEST_IN_KERNEL = 3  # tiles


class Span:
    """The span of the columns of `coefficients`, which has its rows cell after cell."""

    def __init__(self, grid: Grid, coefficients: Matrix, what: str) -> None:
        self._grid, self._what = grid, what
        self._columns = sparse.csc_array(coefficients, copy=True)
        self._columns.eliminate_zeros()
        self._rows_per_cell = coefficients.shape[0] // len(grid.mesh.cells)

    def generators(self) -> Stencil:
        return self._from_basis() or self._from_windows()

    @cached_property
    def _values(self) -> HilbertSpace:
        return HilbertSpace(self._columns.T @ self._columns, f"the nodal values of {self._what}")

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        """Those of shifted generators, which a periodic space contains."""
        solve, columns = self._values.riesz.inverse, self._columns
        found = solve @ (columns.T @ values)
        found += solve @ (columns.T @ (values - columns @ found))
        missed = np.linalg.norm(values - columns @ found, axis=0) / np.linalg.norm(values, axis=0)
        if missed.max() > INVARIANCE:
            raise InputError(
                f"{self._what} is not periodic: one of its functions, shifted by whole tiles, does "
                f"not lie in it (relative distance {missed.max():.2g})"
            )
        return found

    def representative(self, functionals: np.ndarray) -> np.ndarray:
        """Values whose dot product with those of a function of the span gives the functionals."""
        solve, columns = self._values.riesz.inverse, self._columns
        found = solve @ functionals
        return columns @ (found + solve @ (functionals - columns.T @ (columns @ found)))

    def _from_basis(self) -> Stencil | None:
        """The basis functions that begin in the middle tile, if the others near it are shifts."""
        grid, starts = self._grid, self._columns.indptr[:-1]
        places = grid.cell_places[self._columns.indices // self._rows_per_cell]
        lows, highs = (extreme.reduceat(places, starts) for extreme in (np.minimum, np.maximum))
        is_near, is_own = ((lows <= 0) & (highs >= 0)).all(axis=1), ~lows.any(axis=1)
        if not is_own.any() or not grid.is_inner(np.vstack([lows[is_near], highs[is_near]])).all():
            return None
        stencil = grid.stencil(grid.by_tile(self._normalised(is_own)), self._what)
        for shift in np.unique(lows[is_near], axis=0):
            if not grid.is_inner(stencil.offsets + shift).all():
                return None
            ours, theirs = (
                grid.spread(stencil, shift),
                self._normalised((lows == shift).all(axis=1)),
            )
            rows = ours.any(axis=1) | theirs.any(axis=1)
            basis = np.linalg.qr(ours[rows])[0]
            if np.abs(theirs[rows] - basis @ (basis.T @ theirs[rows])).max() > INVARIANCE:
                return None
        return stencil

    def _normalised(self, is_chosen: Any) -> np.ndarray:
        require_dense((self._columns.shape[0], int(is_chosen.sum())), copies=4)
        values = dense(self._columns[:, is_chosen])
        return values / np.linalg.norm(values, axis=0)

    def _from_windows(self) -> Stencil:
        """All functions within the narrowest cube of tiles whose shifts span as much as any."""
        grid = self._grid
        rows, d = grid.cells.shape[1] * self._rows_per_cell, grid.mesh.dim
        widest = int(np.clip((WINDOW_ROWS / rows) ** (1 / d), 3, grid.count - 2))
        stencils = [self._within(width) for width in range(1, widest + 1)]
        ranks = [generic_rank(s.symbol, d) if s.blocks.size else 0 for s in stencils]
        if not ranks[-2] == ranks[-1] > 0:
            raise BlockTooSmall(self._what)
        return stencils[ranks.index(ranks[-1])]

    def _within(self, width: int) -> Stencil:
        grid, size = self._grid, self._rows_per_cell
        positions = np.arange(width) - max(width - 2, 0) // 2
        offsets = np.array(list(itertools.product(positions, repeat=grid.mesh.dim)))
        rows = (grid.cells[grid.numbers(offsets)][..., None] * size + np.arange(size)).ravel()
        require_dense((self._columns.shape[0], len(rows)), copies=4)
        inside = self._columns[rows]
        projection = self.representative(dense(inside.T))[rows]
        cosines, functions = np.linalg.eigh((projection + projection.T) / 2)
        is_in_space = cosines > 1 - SQUARED_SINE_IN_SPACE
        gap = 1 - cosines[~is_in_space].max(initial=0)
        blocks = functions[:, is_in_space].reshape(len(offsets), len(rows) // len(offsets), -1)
        return Stencil(offsets, blocks, LEAST_ROUNDING / gap)


def in_kernel(generators: Stencil, constraint: np.ndarray) -> Stencil:
    """Generators of the functions whose values on each tile `constraint` maps to 0."""
    d, (_, rows, count) = generators.offsets.shape[1], generators.blocks.shape
    constraint = constraint / np.linalg.norm(constraint, 2)
    images = replace(generators, blocks=constraint @ generators.blocks)
    rank = generic_rank(generators.symbol, d) - generic_rank(images.symbol, d)
    for width in range(2, WIDEST_IN_KERNEL + 1):
        shifts = tile_places(width, d)
        offsets, where = np.unique(
            np.vstack(shifts[:, None] + generators.offsets), axis=0, return_inverse=True
        )
        require_dense((len(offsets) * rows, len(shifts) * count), copies=6)
        copies = np.zeros((len(offsets), rows, len(shifts), count))
        for i, tiles in enumerate(where.reshape(len(shifts), -1)):
            copies[tiles, :, i] = generators.blocks
        basis = orth(copies.reshape(len(offsets) * rows, -1), TAIL).reshape(len(offsets), rows, -1)
        is_inside = ((offsets >= 0) & (offsets < width)).all(axis=1)
        conditions = np.vstack([*(constraint @ basis[is_inside]), *basis[~is_inside]])
        _, sizes, combinations = np.linalg.svd(np.linalg.qr(conditions, mode="r"))
        sizes = sizes[sizes > TAIL]
        blocks = basis[is_inside] @ combinations[len(sizes) :].T
        found = Stencil(offsets[is_inside], blocks, generators.rounding + EPSILON / sizes[-1])
        if blocks.size and generic_rank(found.symbol, d) == rank:
            return found
    raise InputError("the fields that satisfy the constraint have no generators of small support")
