"""Finding the simplices near given boxes, in near-linear time on graded meshes too."""

import functools
from collections.abc import Iterator

import numpy as np

from .geometry import depths, inward_normals

BATCH = 2**14


def simplices_near_boxes(
    corners: np.ndarray, reach: np.ndarray, low: np.ndarray, high: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batches of pairs (K, j), among them all where box j is within `reach[K]` of simplex K."""
    order, levels = _box_tree(low, high)
    for start in range(0, len(corners), BATCH):
        batch = slice(start, start + BATCH)
        simplex, leaf = _descend(corners[batch], reach[batch], levels)
        for first in range(0, len(leaf), 4 * BATCH):
            pairs = slice(first, first + 4 * BATCH)
            yield start + simplex[pairs], order[leaf[pairs]]


def bounding_boxes(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    columns = corners.transpose(1, 0, 2)
    return functools.reduce(np.minimum, columns), functools.reduce(np.maximum, columns)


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
    levels = [(low[:, order], high[:, order])]
    for _ in range(height):
        low, high = levels[-1]
        levels.append((np.fmin(low[:, ::2], low[:, 1::2]), np.fmax(high[:, ::2], high[:, 1::2])))
    return order, levels[::-1]


def _descend(
    corners: np.ndarray, reach: np.ndarray, levels: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    own_low, own_high = bounding_boxes(corners)
    own_low, own_high = own_low.T - reach, own_high.T + reach
    simplex: np.ndarray = np.arange(len(corners))
    node: np.ndarray = np.zeros_like(simplex)
    normals = None
    for level, (low, high) in enumerate(levels):
        if level:
            simplex, node = np.repeat(simplex, 2), (2 * node[:, None] + [0, 1]).ravel()
        for axis in range(len(low)):
            meets = low[axis][node] <= own_high[axis][simplex]
            meets &= high[axis][node] >= own_low[axis][simplex]
            simplex, node = simplex[meets], node[meets]
        if len(simplex) > 8 * len(corners):
            # A slanted needle fills little of its bounding box; its own faces rule out more.
            normals = inward_normals(corners) if normals is None else normals
            half = (high - low).T[node] / 2
            centre = low.T[node] + half
            depth = depths(centre[:, None], corners[simplex], normals[simplex])[:, :, 0]
            depth += np.einsum("kix,kx->ki", np.abs(normals[simplex]), half * (1 + 1e-12))
            meets = depth.min(axis=1) >= -reach[simplex]
            simplex, node = simplex[meets], node[meets]
    return simplex, node
