"""Finding the jumps of an expression inside cells, however small the set that they enclose."""

import numpy as np

from ..expressions.fields import Field
from ..meshes.mesh import Mesh
from .quadrature.regions import Regions, blur_of
from .quadrature.tolerances import SMALLEST_REGION

FOLLOWED = 64  # regions along each interface


def largest_jump(field: Field, gradient: Field, mesh: Mesh) -> tuple[float, np.ndarray]:
    """The largest jump that was found, or 0, and its place."""
    blur, found = blur_of(mesh), [(0.0, mesh.points[0])]
    for switch in dict.fromkeys(field.switches(mesh.dim)):
        points = _points_across(switch, mesh, blur)
        if len(points):
            values, slopes = (
                f(points.reshape(-1, mesh.dim)).reshape(*points.shape[:2], -1)
                for f in (field, gradient)
            )
            with np.errstate(invalid="ignore"):
                explained = np.abs(slopes).max(axis=(1, 2)) * np.ptp(points, axis=1).sum(axis=1)
                jumps = np.nan_to_num(np.ptp(values, axis=1).max(axis=1) - 100 * explained)
            found.append((float(jumps.max()), points[jumps.argmax(), 0]))
    return max(found, key=lambda jump: jump[0])


def _points_across(switch: Field, mesh: Mesh, blur: float) -> np.ndarray:
    """The corners of regions, nearly as small as rounding, in which the switch may jump."""
    regions, rng = Regions.tiling(mesh), np.random.default_rng(0)
    found = [regions.corners[:0]]
    while len(regions):
        crossed = np.flatnonzero(switch.wildness(regions.corners, regions.cores(blur)))
        regions = regions[rng.permutation(crossed)[:FOLLOWED]]
        is_small = regions.insets(blur) > 1 / SMALLEST_REGION
        found.append(regions.cores(blur)[is_small])
        regions = regions[~is_small].subdivided()
    return np.concatenate(found)
