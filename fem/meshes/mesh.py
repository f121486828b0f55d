"""The mesh."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from absqopt.toolkit import require_integer

from .arrays import list_arrays
from .cutting import cut
from .labels import Label, LabelLike, Labelling, members
from .listing import MeshWarning
from .refinement import bisect, in_refinement_order, refine_uniformly
from .simplices import Simplices
from .topology import find_rows
from .validation import validated


class Mesh(Simplices):
    """A face-to-face mesh of a connected domain in R^d, d ≥ 2.

    - `points`: an array of shape (n, d). Unused points are dropped.
    - `cells`: a row of indices into `points` for each cell. Cells keep their order, on which
      simplified averaging depends. Repeated cells are dropped. Besides simplices there may be
      polygons, with their vertices in order; pyramids, with the base and then the apex; and prisms
      and hexahedra, with the bottom and then the vertices above it. Rows may differ in length, or
      end in -1.
    - `merge_points`: join distinct points at one place.
    - `keep_slits`: take distinct points at one place for the two sides of a slit.
    - `regions`: for each label its cells, as indices or a mask; or an integer for each cell.
    - `boundary_parts`: for each label its faces, as rows of indices into `points`. Interior faces
      are left out.

    A label is a name, a number or a pair (name, number), and a cell or face may have several.
    Anything that is not such a mesh raises `InputError`. What remains is kept, read-only, in the
    attributes `points` and `cells`. These are always simplices: other cells are cut at the means of
    their own and their faces' vertices. `uncut.points` and `uncut.cells` are those before the cut,
    and `uncut.parents` has the uncut cell of each simplex.

    >>> points, cells = [[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]]
    >>> mesh = Mesh(points, cells, regions={"sand": [1]}, boundary_parts={("outlet", 2): [[1, 2]]})
    >>> mesh
    <Mesh in 2D: 2 triangles, 4 vertices, h = 1.414, γ = 2.414>
    >>> mesh.region("sand").tolist()
    [False, True]
    >>> mesh.faces[mesh.boundary_part(2)].tolist()
    [[1, 2]]
    >>> house = Mesh([*points, [0.5, 2]], [[0, 1, 2, 3], [3, 2, 4]])
    >>> house.uncut.parents.tolist()
    [0, 0, 0, 0, 1]
    """

    labelling: Labelling
    # Whether the order of the vertices in `cells` says how to refine: see refinement.py.
    has_refinement_order: bool = False

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike | Sequence[Sequence[int]],
        *,
        merge_points: bool = False,
        keep_slits: bool = False,
        regions: Mapping[Any, ArrayLike] | ArrayLike | None = None,
        boundary_parts: Mapping[Any, ArrayLike] | None = None,
    ) -> None:
        listing = list_arrays(points, cells, regions, boundary_parts)
        simplices, self.labelling = validated(listing, merge_points, keep_slits)
        # Taking over all attributes keeps the numbering and geometry that the checks computed.
        vars(self).update(vars(simplices))

    @staticmethod
    def _unchecked(points: np.ndarray, cells: np.ndarray, ordered: bool = False) -> "Mesh":
        # Stored pickles call this by its name.
        return unchecked_mesh(points, cells, None, ordered)

    def __reduce__(self) -> tuple[Any, ...]:
        state = self.points, self.cells, self.labelling, self.has_refinement_order
        return unchecked_mesh, (*state, self.uncut.cells) if self.is_cut else state

    def __repr__(self) -> str:
        return (
            f"<Mesh in {self.dim}D: {self.uncut}, {len(self.uncut.points)} vertices, "
            f"h = {self.h:.4g}, γ = {self.gamma:.4g}>"
        )

    @property
    def regions(self) -> tuple[Label, ...]:
        """The labels of the regions. Each has a `name` and a `number`; one of them may be None."""
        return tuple(self.labelling.regions)

    @property
    def boundary_parts(self) -> tuple[Label, ...]:
        """The labels of the boundary parts, like `regions`."""
        return tuple(self.labelling.boundary_parts)

    def region(self, label: LabelLike) -> np.ndarray:
        """A mask over `cells`. `label` is a name, a number (also as text) or one of `regions`."""
        mask = np.zeros(len(self.cells), dtype=bool)
        mask[members(self.labelling.regions, label, "region")] = True
        return mask

    def boundary_part(self, label: LabelLike) -> np.ndarray:
        """A mask over `faces`. `label` is given as for `region`."""
        corners = members(self.labelling.boundary_parts, label, "boundary part")
        boundary = np.flatnonzero(self.is_boundary_face)
        mask = np.zeros(len(self.faces), dtype=bool)
        mask[boundary[find_rows(self.faces[boundary], np.sort(corners, axis=1))]] = True
        return mask

    def refined(self, times: int = 1) -> "Mesh":
        """Halve every edge `times` times, in 2D or 3D. The children of a cell are consecutive."""
        times = require_integer("the number of refinements", times, 0)
        if times == 0:
            return self
        cells = self.uncut.cells if self.is_cut else self._ordered_cells()
        refinement = refine_uniformly(self, cells, times)
        return as_mesh(refinement.fine, refinement.labels(self.labelling), not self.is_cut)

    def bisected(self, marked: ArrayLike) -> "Mesh":
        """Newest-vertex bisection, in 2D, of the `marked` cells (indices or a boolean mask).

        As many other cells are bisected as it takes to leave no hanging node. Polygons give way
        to the triangles in `cells`.
        """
        triangles = Simplices(self.points, self.cells) if self.is_cut else self
        refinement = bisect(triangles, self._ordered_cells(), marked)
        if self.is_cut:
            note = (
                f"the {self.uncut} give way to their triangles, and these are marked and bisected"
            )
            warnings.warn(note, MeshWarning, stacklevel=2)
        return as_mesh(refinement.fine, refinement.labels(self.labelling), True)

    def _ordered_cells(self) -> np.ndarray:
        if self.has_refinement_order:
            return self.cells
        return in_refinement_order(self.points, self.cells)


def unchecked_mesh(
    points: np.ndarray,
    cells: np.ndarray,
    labelling: Labelling | None = None,
    has_refinement_order: bool = False,
    uncut_cells: np.ndarray | None = None,
) -> Mesh:
    """A mesh that is valid by construction. It takes the arrays over. Pickles call this."""
    return as_mesh(Simplices(points, cells, uncut_cells), labelling, has_refinement_order)


def unchecked_cut_mesh(points: np.ndarray, cells: np.ndarray) -> Mesh:
    """The same from cells of any shape."""
    return as_mesh(cut(points, cells, points.shape[1]))


def mapped(mesh: Mesh, points: np.ndarray) -> Mesh:
    """The same cells and labels, with `points` that are an affine image of `mesh.points`."""
    uncut_cells = mesh.uncut.cells if mesh.is_cut else None
    return unchecked_mesh(points, mesh.cells, mesh.labelling, uncut_cells=uncut_cells)


def as_mesh(
    simplices: Simplices, labelling: Labelling | None = None, has_refinement_order: bool = False
) -> Mesh:
    """The mesh of `simplices` that are known to be valid, with all that was computed on them."""
    mesh = Mesh.__new__(Mesh)
    vars(mesh).update(vars(simplices))
    mesh.labelling, mesh.has_refinement_order = labelling or Labelling(), has_refinement_order
    return mesh
