"""Finding the simplices near given boxes, in near-linear time on graded meshes too."""

from collections.abc import Iterator

import numpy as np

from .geometry import depths, inward_normals
from .tolerances import BOX_MARGIN

BATCH = 2**14
# A batch whose search holds more pairs than this is split, which bounds the memory.
MOST_PAIRS = 2**19


def simplices_near_boxes(
    corners: np.ndarray, reach: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of pairs (K, j), among them all where box j is within `reach[K]` of simplex K."""
    order, levels = _box_tree(low, high)
    # A stack of ranges of simplices, with the first on top.
    batches = [(at, min(at + BATCH, len(corners))) for at in range(0, len(corners), BATCH)][::-1]
    while batches:
        start, stop = batches.pop()
        found = _descend(corners[start:stop], reach[start:stop], levels)
        if found is None:
            batches += [((start + stop) // 2, stop), (start, (start + stop) // 2)]
            continue
        simplex, leaf = found
        for first in range(0, len(leaf), 4 * BATCH):
            pairs = slice(first, first + 4 * BATCH)
            yield start + simplex[pairs], order[leaf[pairs]]


def _box_tree(
    low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
    """The box at each leaf, and the bounds [axis, node] on each level, from the root down.

    Node j has the children 2j and 2j + 1. Splits are at the median, so grading does no harm.
    """
    count, dim = low.shape
    height = (count - 1).bit_length()
    # Boxes of NaN fill the tree up: they sort last, bound nothing and meet nothing.
    filling = np.full((2**height - count, dim), np.nan)
    low, high = np.vstack([low, filling]).T, np.vstack([high, filling]).T
    order = np.arange(2**height)
    centres = low + high
    for level in range(height):
        nodes = centres[:, order].reshape(dim, 2**level, -1)
        axis = np.argmax(np.fmax.reduce(nodes, axis=2) - np.fmin.reduce(nodes, axis=2), axis=0)
        split = np.argpartition(nodes[axis, np.arange(2**level)], nodes.shape[2] // 2, axis=1)
        order = np.take_along_axis(order.reshape(split.shape), split, axis=1).ravel()
    levels = [(low.take(order, axis=1), high.take(order, axis=1))]
    for _ in range(height):
        low, high = levels[-1]
        levels.append((np.fmin(low[:, ::2], low[:, 1::2]), np.fmax(high[:, ::2], high[:, 1::2])))
    return order, levels[::-1]


def _descend(
    corners: np.ndarray, reach: np.ndarray, levels: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray] | None:
    """The pairs of a simplex and a leaf that may meet; None if there are too many on the way."""
    own_low, own_high = corners.min(axis=1).T - reach, corners.max(axis=1).T + reach
    simplex: np.ndarray = np.arange(len(corners))
    node: np.ndarray = np.zeros_like(simplex)
    normals = None
    for level, (low, high) in enumerate(levels):
        if len(simplex) > MOST_PAIRS and len(corners) > 1:
            return None
        if level:
            simplex, node = np.repeat(simplex, 2), (2 * node[:, None] + [0, 1]).ravel()
        meets = (low[:, node] <= own_high[:, simplex]) & (high[:, node] >= own_low[:, simplex])
        simplex, node = simplex[meets.all(axis=0)], node[meets.all(axis=0)]
        if len(simplex) > 8 * len(corners):
            # A slanted needle fills little of its bounding box; its own faces rule out more.
            normals = inward_normals(corners) if normals is None else normals
            half = (high - low).T[node] / 2
            centre = low.T[node] + half
            depth = depths(centre[:, None], corners[simplex], normals[simplex])[:, :, 0]
            depth += np.einsum("kix,kx->ki", np.abs(normals[simplex]), half * (1 + BOX_MARGIN))
            meets = depth.min(axis=1) >= -reach[simplex]
            simplex, node = simplex[meets], node[meets]
    return simplex, node
