"""Cutting a segment into the parts that lie in the pieces of the cells."""

import numpy as np

from absqopt import InputError

from ...meshes.geometry import format_point, resolution
from ...meshes.mesh import Mesh
from ...meshes.tolerances import INSIDE
from .regions import Regions


def cut(mesh: Mesh, pieces: np.ndarray, ends: np.ndarray) -> Regions:
    """Regions that cover the segment between `ends` once, also where it runs along an edge."""
    gradients = mesh.barycentric_gradients
    at_ends = (ends - mesh.points[mesh.sorted_cells[:, :1]]) @ gradients.transpose(0, 2, 1)
    at_ends[:, :, 0] += 1
    rounding = np.maximum(resolution(mesh.points)[mesh.cells].max(axis=1), resolution(ends).max())
    slack = INSIDE + rounding[:, None] * np.linalg.norm(gradients, axis=2)
    near = np.flatnonzero((at_ends.max(axis=1) >= -slack).all(axis=1))
    to_pieces = np.linalg.inv(pieces)
    in_pieces = at_ends[near, None] @ to_pieces + slack[near, None, None] @ np.abs(to_pieces)
    enter, leave = _nonnegative_part(in_pieces.reshape(-1, 2, mesh.dim + 1))
    met = np.flatnonzero(enter < leave)
    met = met[np.argsort(enter[met])]
    # Each piece takes what those that begin before it have left over.
    covered = np.maximum.accumulate(np.r_[0.0, leave[met]])
    gaps = np.r_[enter[met], 1.0] > covered
    if gaps.any():
        place = ends[0] + covered[gaps.argmax()] * (ends[1] - ends[0])
        raise InputError(
            f"the segment from {format_point(ends[0])} to {format_point(ends[1])} lies outside "
            f"the domain after {format_point(place)}"
        )
    used = np.diff(covered) > 0
    cells = near[met[used] // len(pieces)]
    shares = np.column_stack([covered[:-1], covered[1:]])[used]
    shapes = np.stack([1 - shares, shares], axis=2) @ at_ends[cells]
    shapes /= shapes.sum(axis=2, keepdims=True)
    lengths = np.diff(covered)[used] * np.linalg.norm(ends[1] - ends[0])
    return Regions(mesh, cells, np.arange(len(cells)), shapes, lengths, np.zeros(len(cells)))


def _nonnegative_part(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The part of [0, 1] on which affine functions, with `values[:, t]` at its ends, are ≥ 0."""
    start, end = values[:, 0], values[:, 1]
    roots = start / np.where(start == end, 1, start - end)
    enter = np.where(start >= 0, 0, np.where(end >= 0, roots, np.inf)).max(axis=1)
    return enter, np.where(end >= 0, 1, roots).min(axis=1)
