"""Finding distinct vertices at the same place."""

import numpy as np
from scipy.spatial import KDTree

from .topology import component_labels


def first_at_same_place(points: np.ndarray, among: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """For each point the first one at its place. Only the points `among` can share a place.

    Two points share a place if each is within the radius of the other.
    """
    # Exact copies go first: a vertex listed once per cell would give quadratically many pairs.
    places, place_of = np.unique(points[among] + 0.0, axis=0, return_inverse=True)
    place_of = place_of.ravel()
    radius = np.full(len(places), np.inf)
    np.minimum.at(radius, place_of, radii[among])
    tree = KDTree(places)
    counts = tree.query_ball_point(places, radius, return_length=True)
    crowded = np.flatnonzero(counts > 1)
    if len(crowded):
        one = np.repeat(crowded, counts[crowded])
        other = np.concatenate(tree.query_ball_point(places[crowded], radius[crowded]))
        mutual = np.linalg.norm(places[one] - places[other], axis=1) <= radius[other]
        place_of = component_labels(one[mutual], other[mutual], len(places))[place_of]
    first = np.arange(len(points))
    first[among] = among[np.unique(place_of, return_index=True)[1]][place_of]
    return first
