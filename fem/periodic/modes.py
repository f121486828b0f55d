"""Waves as finite element functions on a few tiles."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..meshes.mesh import unchecked_mesh
from ..problems.problem import Problem
from ..reference.element import Element
from ..solving.function import Function
from ..spaces.space import FiniteElementSpace
from .grid import Grid
from .series import Stencil, Wave

# A picture has at most so many tiles along each period, and fewer if they have many cells.
MOST_TILES, ENOUGH_CELLS = 6, 300


@dataclass(frozen=True, eq=False)
class Modes:
    """The cells of `problem` go tile after tile, and `places` are the positions of those tiles."""

    problem: Problem
    element: Element
    places: np.ndarray
    stencil: Stencil

    def on_tiles(self, wave: Wave, coordinates: np.ndarray) -> np.ndarray:
        """The complex coefficients of a combination of the generators' waves."""
        on_one = self.stencil.symbol(wave).limit().matrix @ coordinates
        return np.outer(np.exp(1j * self.places @ wave.vector), on_one).ravel()

    def function(self, values: np.ndarray, name: str) -> Function:
        column = sparse.csr_array(values[:, None])
        return Function(FiniteElementSpace(self.problem, self.element, column, name), np.ones(1))


def modes_of(grid: Grid, space: FiniteElementSpace, stencil: Stencil) -> Modes:
    count = len(grid.tile.mesh.cells)
    width = int(np.clip((ENOUGH_CELLS / count) ** (1 / grid.mesh.dim), 2, MOST_TILES))
    is_shown = (grid.places < grid.places.min() + width).all(axis=1)
    cells, mesh = grid.cells[is_shown].ravel(), grid.tile.block(width)
    if len(cells) > len(mesh.cells):  # a refinement
        used, corners = np.unique(grid.mesh.cells[cells], return_inverse=True)
        mesh = unchecked_mesh(grid.mesh.points[used], corners.reshape(len(cells), -1))
    return Modes(space.problem.on_cells(mesh, cells), space.element, grid.places[is_shown], stencil)
