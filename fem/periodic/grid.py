"""Data on the cells of a block, arranged tile by tile."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from absqopt import InputError

from ..meshes.mesh import Mesh
from ..problems.nesting import Nesting
from ..problems.problem import Problem, is_same_mesh
from .series import Stencil
from .tiles import Tile, tile_places
from .tolerances import INVARIANCE, LEAST_ROUNDING, SAME_COPY, TAIL


class BlockTooSmall(Exception):
    """Something reaches the outermost tiles. The argument names it."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A block of count^d tiles, or a refinement of it. `cells[t]` are the cells of tile t."""

    tile: Tile
    count: int
    mesh: Mesh
    cells: np.ndarray

    @classmethod
    def of_tile(cls, tile: Tile, count: int) -> "Grid":
        mesh = tile.block(count)
        return cls(tile, count, mesh, np.arange(len(mesh.cells)).reshape(count**mesh.dim, -1))

    @property
    def places(self) -> np.ndarray:
        """The position of each tile, from the middle one.

        That lies a little low, since stencils and their shifts extend further upwards.
        """
        return tile_places(self.count, self.mesh.dim) - (self.count - 3) // 2

    @property
    def middle(self) -> np.ndarray:
        """The cells of the middle tile."""
        return self.cells[self.numbers(np.zeros(self.mesh.dim, int))]

    @property
    def cell_places(self) -> np.ndarray:
        places = np.empty((len(self.mesh.cells), self.mesh.dim), int)
        places[self.cells] = self.places[:, None]
        return places

    def numbers(self, places: np.ndarray) -> np.ndarray:
        return (places + (self.count - 3) // 2) @ self.count ** np.arange(self.mesh.dim)

    def is_inner(self, places: np.ndarray) -> np.ndarray:
        """Whether tiles lie in the block, and off its boundary."""
        positions = places + (self.count - 3) // 2
        return ((positions > 0) & (positions < self.count - 1)).all(axis=-1)

    def on(self, problem: Problem, what: str) -> "Grid":
        """The grid of a problem on this block or a refinement, which must be periodic."""
        grid = self if is_same_mesh(problem.mesh, self.mesh) else self._refined(problem.mesh, what)
        material = problem.material[grid.middle]
        sizes = np.abs(material).max(axis=(1, 2), keepdims=True)
        if (np.abs(problem.material[grid.cells] - material) > SAME_COPY * sizes).any():
            raise InputError(f"{what} is not periodic: its coefficient differs from tile to tile")
        return grid

    def _refined(self, fine: Mesh, what: str) -> "Grid":
        try:
            places = self.cell_places[Nesting(self.mesh, fine).parents]
        except InputError:
            raise InputError(
                f"{what} must live on the mesh that it is given, or on a refinement of that"
            ) from None
        corners = fine.points[fine.sorted_cells] - (places @ self.tile.periods)[:, None]
        shapes = corners.reshape(len(corners), -1)
        models = shapes[~places.any(axis=1)]
        distances, slots = KDTree(models).query(shapes)
        if distances.max() > SAME_COPY * np.abs(fine.points).max():
            raise InputError(
                f"{what} is not periodic: its mesh is not refined, or its vertices are not "
                "ordered, in the same way in every tile"
            )
        cells = np.empty((len(self.cells), len(models)), int)
        cells[self.numbers(places), slots] = np.arange(len(slots))
        return Grid(self.tile, self.count, fine, cells)

    def by_tile(self, values: np.ndarray) -> np.ndarray:
        """[t] are the rows of tile t, of an array that has its rows cell after cell."""
        by_cell = values.reshape(len(self.mesh.cells), -1, values.shape[1])
        return by_cell[self.cells].reshape(len(self.cells), -1, values.shape[1])

    def spread(self, stencil: Stencil, shift: np.ndarray | int = 0) -> np.ndarray:
        """The shifted functions, with their rows cell after cell."""
        _, rows, columns = stencil.blocks.shape
        values = np.zeros((len(self.mesh.cells), rows // self.cells.shape[1], columns))
        cells = self.cells[self.numbers(stencil.offsets + shift)]
        values[cells] = stencil.blocks.reshape(*cells.shape, -1, columns)
        return values.reshape(-1, columns)

    def stencil(self, by_tile: np.ndarray, what: str) -> Stencil:
        """Functions that must vanish on the outermost tiles."""
        sizes = np.linalg.norm(by_tile, axis=1).max(axis=1)
        shares = sizes / (sizes.max() or 1)
        is_inner = self.is_inner(self.places)
        # The boundary may raise a tail that decays, so it is not held to TAIL there.
        if (shares[~is_inner] > INVARIANCE).any():
            raise BlockTooSmall(what)
        is_kept = (is_inner & (shares > TAIL)) | ~self.places.any(axis=1)
        rounding = LEAST_ROUNDING + float(np.linalg.norm(shares[~is_kept]))
        return Stencil(self.places[is_kept], by_tile[is_kept], rounding)
