"""From listed points and cells to a valid mesh, or to the reason why there is none."""

import warnings
from dataclasses import replace

import numpy as np

from absqopt import InputError

from .adjacency import (
    note_cell_shaped_holes,
    require_connected,
    require_matching_shapes,
    require_two_sided_faces,
)
from .cell_shapes import FACES
from .coincidence import first_at_same_place
from .contact import Scales, require_free_boundary
from .cutting import cut, require_star_shaped
from .geometry import resolution, unit_roundoff
from .labels import Labelling
from .listing import CutListing, Listing, MeshWarning
from .plane import require_level_cells, split_coordinates
from .simplices import Simplices, require_room_for_mesh
from .tolerances import (
    FLAT,
    LONGEST_LENGTH,
    NARROW,
    NEARLY_FLAT,
    SHORTEST_LENGTH,
    TOUCHING,
)
from .topology import number_rows


def validated(
    listing: Listing, merge_points: bool, keep_slits: bool, prefix: str = "", stacklevel: int = 3
) -> tuple[Simplices, Labelling]:
    """The mesh of `listing` and its labels. Its notes become warnings that start with `prefix`."""
    if merge_points and keep_slits:
        raise InputError("--merge-points and --keep-slits exclude each other: give one of them")
    whole = _cleaned(listing)
    listing, mesh, scales = _checked_cells(whole)
    if merge_points:
        merged = _merged(whole, _first_copies(mesh, scales, TOUCHING)[: len(whole.points)])
        if merged is not None:
            listing, mesh, scales = _checked_cells(_cleaned(merged))
    place = _first_copies(mesh, scales, NARROW if keep_slits else TOUCHING)
    if not keep_slits:
        _require_distinct(listing, place)
    require_matching_shapes(mesh, listing)
    require_free_boundary(mesh, listing, scales, place)
    require_connected(mesh, listing)
    note_cell_shaped_holes(mesh, listing)
    for note in dict.fromkeys(listing.notes):
        warnings.warn(prefix + note, MeshWarning, stacklevel=stacklevel)
    boundary, uncut = mesh.faces[mesh.is_boundary_face], mesh.uncut
    return mesh, listing.labelling.inherited(uncut.parents, boundary, uncut.whole_faces(boundary))


def _cleaned(listing: Listing) -> Listing:
    """Without unused points, repeated cells, and columns that no cell needs."""
    counts = (listing.cells >= 0).sum(axis=1)
    dim = listing.dim or listing.cells.shape[1] - 1
    if dim == 3 and not (is_solid := np.isin(counts, list(FACES))).all():
        raise InputError(
            f"{listing.cell(int(is_solid.argmin()))} has {counts[is_solid.argmin()]} vertices, but "
            "a tetrahedron has 4, a pyramid 5, a prism 6 and a hexahedron 8; other solids, "
            "second-order cells and curved surfaces are not supported"
        )
    # Each vertex gives at most one triangle or three tetrahedra.
    simplex_count = int(np.where(counts > dim + 1, counts * (2 * dim - 3), 1).sum())
    require_room_for_mesh(simplex_count, dim, f"a mesh of {len(counts)} cells")
    parts = listing.labelling.with_faces(lambda rows: rows[:, : (rows >= 0).sum(axis=1).max()])
    listing = replace(listing, cells=listing.cells[:, : counts.max()], labelling=parts, dim=dim)
    listing = listing.without_unused_points()
    _require_finite(listing)
    return _without_repeated_cells(listing)


def _checked_cells(listing: Listing) -> tuple[Listing, Simplices, Scales]:
    """Cut the cells, and check all that concerns one cell, or the two cells of a face."""
    # A coordinate that is the same everywhere, such as the height of a plane, adds no error.
    varies = (listing.points != listing.points[0]).any(axis=0)
    whole, mesh = listing, cut(listing.points.astype(float), listing.cells, listing.dim or 0)
    if mesh.is_cut:
        arrays = mesh.points, mesh.cells, whole.point_numbers, mesh.uncut.parents
        listing = CutListing(*arrays, notes=whole.notes, labelling=whole.labelling, whole=whole)
    rounding = resolution(mesh.points * varies, unit_roundoff(whole.points))
    points, across = split_coordinates(listing, rounding)
    mesh = Simplices(points, mesh.cells, whole.cells if mesh.is_cut else None)
    if mesh.is_cut:
        require_star_shaped(mesh, whole.cell)
    heights = _smallest_heights(mesh, listing, rounding)
    require_level_cells(listing, across, heights, rounding)
    require_two_sided_faces(mesh, listing)
    point_heights = np.full(len(points), np.inf)
    np.minimum.at(point_heights, mesh.cells.ravel(), np.repeat(heights, mesh.dim + 1))
    return listing, mesh, Scales(heights, point_heights, rounding)


def _require_finite(listing: Listing) -> None:
    sizes = np.abs(listing.points.astype(float)).max(axis=1)
    worst = int(sizes.argmax())
    if not np.isfinite(sizes[worst]):
        raise InputError(f"{listing.point(worst)} has a coordinate that is not finite")
    if sizes[worst] > LONGEST_LENGTH:
        raise InputError(f"{listing.point(worst)} is too far out to compute with: rescale the mesh")


def _without_repeated_cells(listing: Listing) -> Listing:
    numbers = number_rows(np.sort(listing.cells, axis=1) + 1)
    repeats = len(numbers) - numbers.max() - 1
    if repeats == 0:
        return listing
    original = np.unique(numbers, return_index=True)[1][numbers]
    example = listing.cell(int(np.argmax(original != np.arange(len(original)))))
    listing.notes.append(f"repeated cells dropped: {repeats}, the first being {example}")
    return listing.without_copies(original)


def _smallest_heights(mesh: Simplices, listing: Listing, rounding: np.ndarray) -> np.ndarray:
    tiny = np.flatnonzero((mesh.diameters > 0) & (mesh.diameters < SHORTEST_LENGTH))
    if len(tiny):
        raise InputError(f"{listing.cell(tiny[0])} is too small to compute with: rescale the mesh")
    # Gradients exist only if no cell is exactly flat.
    heights = mesh.volumes
    is_flat = mesh.volumes <= FLAT**mesh.dim * mesh.diameters**mesh.dim
    if not is_flat.any():
        heights = 1 / np.linalg.norm(mesh.barycentric_gradients, axis=2).max(axis=1)
        is_flat = heights <= FLAT * mesh.diameters + 2 * rounding[mesh.cells].max(axis=1)
    if is_flat.any():
        cell = int(is_flat.argmax())
        raise InputError(
            f"{listing.cell(cell)} is flat: it has no {'area' if mesh.dim == 2 else 'volume'}, "
            f"up to rounding. Its vertices are {', '.join(map(listing.point, mesh.cells[cell]))}"
        )
    shares = heights / mesh.diameters
    if shares.min() < NEARLY_FLAT:
        listing.notes.append(
            f"{listing.cell(int(shares.argmin()))} is nearly flat: its height is "
            f"{shares.min():.2g} of its diameter"
        )
    return heights


def _first_copies(mesh: Simplices, scales: Scales, closeness: float) -> np.ndarray:
    """For each point the first one that is within `closeness` of it, relative to its cells."""
    # An interior vertex can share its place only if cells overlap, which is found later.
    radii = closeness * scales.point_heights + scales.point_rounding
    among, count = np.flatnonzero(mesh.is_boundary_vertex), len(mesh.uncut.points)
    first = first_at_same_place(mesh.points, among[among < count], radii)
    if among[-1] >= count:  # A vertex at the centre of a face is a hanging node, and no copy.
        first[count:] = first_at_same_place(mesh.points, among[among >= count], radii)[count:]
    return first


def _merged(listing: Listing, place: np.ndarray) -> Listing | None:
    count = np.count_nonzero(place != np.arange(len(place)))
    if count == 0:
        return None
    shift = np.linalg.norm(listing.points[place] - listing.points, axis=1).max()
    moved = f", moving them by at most {shift:.2g}" if shift else ""
    listing.notes.append(f"coincident points merged: {count}{moved}")
    return listing.with_vertices(place)


def _require_distinct(listing: Listing, place: np.ndarray) -> None:
    copies = np.flatnonzero(place != np.arange(len(place)))
    if len(copies):
        raise InputError(
            f"coincident points: {listing.point(place[copies[0]])} and {listing.point(copies[0])} "
            f"(such pairs: {len(copies)}). If they lie on a seam, join them with --merge-points "
            "(merge_points=True); if on a real slit, keep it with --keep-slits (keep_slits=True)"
        )
