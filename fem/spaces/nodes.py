"""Lagrange nodes of a mesh, and the choice of the cells from which a node takes its value."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from absqopt import InputError
from absqopt.toolkit import Matrix, real_array, require_choice

from ..problems.problem import Problem
from ..reference.lagrange import lagrange_element
from ..reference.split import split_lagrange_element
from .assembly import number_kept, on_places
from .sampling import sample
from .space import Functions

AVERAGINGS = ("simplified", "mean", "weighted")
Averaging: TypeAlias = str | Callable[[np.ndarray, np.ndarray], ArrayLike] | ArrayLike


@dataclass(frozen=True)
class Sources:
    """Values taken at local node `rows[r]` of `cells[r]`, and how to average them."""

    cells: np.ndarray
    rows: np.ndarray
    weights: Matrix | None = None  # None if there is one source for each node

    def average(self, samples: Matrix) -> Matrix:
        return samples if self.weights is None else self.weights @ samples


class LagrangeNodes:
    """`of_cell[K, i]` numbers the nodes: the mesh's vertices first, then edges, and so on.

    A node is free unless it lies on a face where the problem fixes the values. With `is_split`,
    the nodes inside the cells are those of their barycentric split.
    """

    def __init__(self, problem: Problem, degree: int, is_split: bool = False) -> None:
        self.problem, self.degree = problem, degree
        self.mesh = mesh = problem.mesh
        self.element = (split_lagrange_element if is_split else lagrange_element)(mesh.dim, degree)
        self.of_cell = np.empty((len(mesh.cells), self.element.size), dtype=np.int64)
        self.count = 0
        for corner_count in np.unique(np.count_nonzero(self.element.indices, axis=1)).tolist():
            self._number_inside(corner_count)
        on_face = self.element.indices.T == 0
        cells, faces = np.divmod(mesh.face_sides[problem.is_fixed[0], 0], mesh.dim + 1)
        self.is_free = np.ones(self.count, dtype=bool)
        self.is_free[self.of_cell[cells][on_face[faces]]] = False
        self.free_count = int(self.is_free.sum())

    @cached_property
    def continuous_basis(self) -> Matrix:
        """The nodal values on each cell of the continuous function of each free node."""
        return on_places(self.is_free, self.of_cell)

    def _number_inside(self, corner_count: int) -> None:
        """Cells list a shared subsimplex's vertices in the same order, and so its inner nodes."""
        mesh, indices = self.mesh, self.element.indices
        if corner_count == 1:
            owners = mesh.sorted_cells
        elif corner_count == mesh.dim + 1:
            owners = np.arange(len(mesh.cells))[:, None]
        else:
            owners = mesh.subsimplices(corner_count).of_cell
        for i, corners in enumerate(itertools.combinations(range(mesh.dim + 1), corner_count)):
            inside = np.flatnonzero(
                ((indices > 0) == np.isin(range(mesh.dim + 1), corners)).all(axis=1)
            )
            inside = inside[np.lexsort(indices[inside].T)]
            self.of_cell[:, inside] = self.count + owners[:, [i]] * len(inside) + range(len(inside))
        self.count += (int(owners.max()) + 1) * len(inside)

    @cached_property
    def first_places(self) -> np.ndarray:
        """For each node its first place in `of_cell`, which lies in its lowest-numbered cell."""
        first = np.full(self.count, self.of_cell.size)
        np.minimum.at(first, self.of_cell.ravel(), np.arange(self.of_cell.size))
        return first

    @cached_property
    def points(self) -> np.ndarray:
        cells, rows = np.divmod(self.first_places, self.element.size)
        corners = self.mesh.points[self.mesh.sorted_cells[cells]]
        return np.einsum("ni,nid->nd", self.element.nodes[rows], corners)

    def values_of(self, functions: Functions, averaging: Averaging = "simplified") -> Matrix:
        """At the free nodes."""
        sources, table = self.sources(averaging), self.element.dofs_of(functions.element)
        return sources.average(sample(functions, table, sources.cells, sources.rows))

    def sources(
        self, averaging: Averaging = "simplified", wanted: np.ndarray | None = None
    ) -> Sources:
        """Where the `wanted` nodes, by default the free ones, take their values from."""
        wanted = self.is_free if wanted is None else wanted
        if isinstance(averaging, str):
            require_choice("averaging", averaging, AVERAGINGS)
            if averaging == "mean":
                return self._all_cells(np.ones(len(self.of_cell)), wanted)
            if averaging == "weighted":
                return self._all_cells(self.problem.cell_weights(), wanted)
            places = self.first_places
        elif callable(averaging):
            places = self._lowest_ranked(averaging)
        else:
            places = self._in_cells(np.asarray(averaging), wanted)
        return Sources(*np.divmod(places[wanted], self.element.size))

    def _all_cells(self, cell_weights: np.ndarray, wanted: np.ndarray) -> Sources:
        numbers = number_kept(wanted)[self.of_cell.ravel()]
        places = np.flatnonzero(numbers >= 0)
        numbers, (cells, rows) = numbers[places], np.divmod(places, self.element.size)
        shares = cell_weights[cells] / np.bincount(numbers, cell_weights[cells])[numbers]
        entries = (shares, (numbers, np.arange(len(places))))
        return Sources(cells, rows, sparse.csr_array(entries, shape=(wanted.sum(), len(places))))

    def _lowest_ranked(self, rank: Callable[[np.ndarray, np.ndarray], ArrayLike]) -> np.ndarray:
        nodes = self.of_cell.ravel()
        cells = np.arange(len(nodes)) // self.element.size
        ranks = real_array(rank(self.points[nodes], cells), "the result of the averaging function")
        if ranks.shape != nodes.shape:
            raise InputError(
                f"the averaging function must return one rank for each of its {len(nodes)} pairs "
                f"of a node and a cell, but returned shape {ranks.shape}"
            )
        order = np.lexsort((ranks, nodes))
        return order[np.unique(nodes[order], return_index=True)[1]]

    def _in_cells(self, chosen: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        if chosen.shape != (self.count,) or chosen.dtype.kind not in "iu":
            raise InputError(
                f"averaging must be {', '.join(AVERAGINGS)}, a function, or an integer array "
                f"with a cell K_z for each of the {self.count} nodes; got {chosen.dtype} of shape "
                f"{chosen.shape}"
            )
        cells = chosen.astype(np.int64).clip(0, len(self.of_cell) - 1)
        matches = self.of_cell[cells] == np.arange(self.count)[:, None]
        wrong = np.flatnonzero(wanted & ((cells != chosen) | ~matches.any(axis=1)))
        if len(wrong):
            z = wrong[0]
            raise InputError(
                f"K_z must contain z, but cell {chosen[z]} does not contain node {z} "
                f"at {self.points[z].tolist()}"
            )
        return cells * self.element.size + matches.argmax(axis=1)
