"""Checking how cells join along the faces that they share."""

import itertools

import numpy as np

from absqopt import InputError

from .cell_shapes import are_faces
from .listing import Listing
from .simplices import Simplices
from .topology import component_labels, number_rows


def require_two_sided_faces(mesh: Simplices, listing: Listing) -> None:
    """A face has at most two cells, and they lie on its two sides."""
    counts = np.bincount(mesh.cell_faces.ravel())
    if counts.max() > 2:
        face = counts.argmax()
        cells = np.flatnonzero((mesh.cell_faces == face).any(axis=1))
        raise InputError(
            f"overlapping cells: {listing.span(mesh.faces[face])} is shared by {len(cells)} cells, "
            f"and two is the most; among them are {', '.join(map(listing.cell, cells[:3]))}"
        )
    cell, vertex = np.divmod(mesh.face_sides.compress(~mesh.is_boundary_face, axis=0), mesh.dim + 1)
    # Moving the opposite vertex to the front takes as many swaps as there are vertices before it.
    side = (mesh.signed_volumes[cell] > 0) ^ (vertex % 2 == 1)
    folded = cell[side[:, 0] == side[:, 1]]
    if len(folded):
        raise InputError(
            f"overlapping cells: {listing.cell(folded[0, 0])} and {listing.cell(folded[0, 1])} are "
            f"folded onto the same side of the {'edge' if mesh.dim == 2 else 'face'} they share"
        )


def require_matching_shapes(mesh: Simplices, listing: Listing) -> None:
    """No triangle faces half a quadrilateral. If that is warped, they would enclose a hole."""
    faces = np.flatnonzero(mesh.is_boundary_face)
    wholes = mesh.uncut.whole_faces(mesh.faces[faces])
    if wholes.shape[1] == mesh.dim:
        return
    is_triangle = wholes[:, -1] < 0
    # Any three corners of a quadrilateral are a face of the tetrahedron that has all four.
    for face in faces[is_triangle & are_faces(wholes, wholes[~is_triangle], 3)][:1]:
        raise InputError(
            f"non-matching interface: {listing.span(mesh.faces[face])} is a triangle, but half of "
            "a quadrilateral on its other side"
        )


def require_connected(mesh: Simplices, listing: Listing) -> None:
    """Faces connect the whole mesh, and also the cells around each vertex, edge and so on."""
    if len(mesh.cells) == 1:
        raise InputError("the mesh is a single cell: with no interior face it has no unknowns")
    neighbours = mesh.face_sides.compress(~mesh.is_boundary_face, axis=0) // (mesh.dim + 1)
    for corner_count in range(mesh.dim - 1, 0, -1):
        _require_connected_stars(mesh, listing, neighbours, corner_count)
    piece = component_labels(neighbours[:, 0], neighbours[:, 1], len(mesh.cells))
    if piece.max() > 0:
        other = int(np.argmax(piece != piece[0]))
        raise InputError(
            f"the mesh is disconnected: it has {piece.max() + 1} pieces, and no path through faces "
            f"leads from {listing.cell(0)} to {listing.cell(other)}. Give one piece at a time"
        )


def note_cell_shaped_holes(mesh: Simplices, listing: Listing) -> None:
    """Note holes in the shape of a simplex: a lost cell or a displaced hanging node leaves one."""
    corners = mesh.faces[mesh.is_boundary_face]
    component = mesh.boundary_component[mesh.is_boundary_face]
    is_simplex = np.bincount(component) == mesh.dim + 1
    outer = component[mesh.points[corners, 0].min(axis=1).argmin()]
    is_simplex[outer] = False
    if is_simplex.any():
        vertices = np.unique(corners[component == is_simplex.argmax()])
        listing.notes.append(
            f"a hole has the shape of one cell, between {', '.join(map(listing.point, vertices))}. "
            "It is taken as real, but may be a missing cell or a hanging node"
        )


def _require_connected_stars(
    mesh: Simplices, listing: Listing, neighbours: np.ndarray, corner_count: int
) -> None:
    """The cells around each subsimplex with `corner_count` corners are connected through faces."""
    # Cells that do not overlap can be pinched only on the boundary.
    cell, of_cells = _subsimplices_on_boundary(mesh, mesh.sorted_cells, corner_count)
    interior = mesh.faces.compress(~mesh.is_boundary_face, axis=0)
    face, of_faces = _subsimplices_on_boundary(mesh, interior, corner_count)
    # Take a graph with a node for each pair of a subsimplex and a cell that has it. An interior
    # face through the subsimplex links two such nodes. A subsimplex must have one component only.
    corners = np.vstack([of_cells, of_faces, of_faces])
    nodes = number_rows(np.column_stack([corners, np.concatenate([cell, *neighbours[face].T])]))
    own, tails, heads = np.split(nodes, [len(cell), len(cell) + len(face)])
    fan = component_labels(tails, heads, len(cell))[own]
    one_per_fan = np.unique(fan, return_index=True)[1]
    centre = number_rows(of_cells[one_per_fan])
    counts = np.bincount(centre)
    if counts.max() > 1:
        one, other = one_per_fan[centre == counts.argmax()][:2]
        raise InputError(
            f"the mesh is pinched: {listing.cell(cell[one])} and {listing.cell(cell[other])} "
            f"touch only at {listing.span(of_cells[one])}, and no faces around it connect them"
        )


def _subsimplices_on_boundary(
    mesh: Simplices, simplices: np.ndarray, corner_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The subsimplices with all corners on the boundary: their row in `simplices`, and corners."""
    near = np.flatnonzero(sum(mesh.is_boundary_vertex[simplices.T]) >= corner_count)
    local = list(itertools.combinations(range(simplices.shape[1]), corner_count))
    parts = simplices[near][:, local]
    owner, part = np.nonzero(mesh.is_boundary_vertex[parts].all(axis=2))
    return near[owner], parts[owner, part]
