"""Waves as finite element functions on a few tiles."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..meshes.mesh import unchecked_mesh
from ..problems.plate import Plate
from ..problems.poisson import Poisson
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
    width = np.clip(
        (ENOUGH_CELLS / len(grid.tile.mesh.cells)) ** (1 / grid.mesh.dim), 2, MOST_TILES
    )
    is_shown = (grid.places < grid.places.min() + int(width)).all(axis=1)
    cells, whole = grid.cells[is_shown].ravel(), space.problem
    used, corners = np.unique(grid.mesh.cells[cells], return_inverse=True)
    mesh = unchecked_mesh(grid.mesh.points[used], corners.reshape(len(cells), -1))
    problem: Problem
    if isinstance(whole, Poisson):
        problem = Poisson(mesh, whole.coefficient[cells])
    else:
        assert isinstance(whole, Plate)
        problem = Plate(mesh, whole.poisson_ratio)
    return Modes(problem, space.element, grid.places[is_shown], stencil)
