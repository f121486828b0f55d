"""Finding the planes along which data has layers, jumps, kinks or singularities."""

from collections import defaultdict

import numpy as np

from ...expressions.fields import Field
from ...meshes.geometry import inward_normals
from ...reference.quadrature import on_faces
from .profiles import Probe, breakpoints, inspect
from .regions import Regions, blur_of, extent
from .slicing import Planes
from .tolerances import LAYER_MISFIT, PLANE_DIGITS

SMOOTH_PARTS = 4  # data that is tame on this many parts of the domain needs no planes
BESIDE = 1 / 8  # of a region's height: a layer along a face is thinner than this
MAX_SEARCHED, MAX_FACE_PLANES, PROBES_PER_PLANE = 2048, 16, 3


def find_planes(field: Field, rough: Regions) -> list[Planes]:
    """From the structure of expressions, and from samples beside the faces of `rough` regions."""
    found = _along_ridges(field, rough)
    if len(rough) and rough.dim == rough.mesh.dim:
        searched = rough[:: -(-len(rough) // MAX_SEARCHED)]
        found += _along_faces(field, searched, found)
    return found


def _along_ridges(field: Field, regions: Regions) -> list[Planes]:
    mesh, blur = regions.mesh, blur_of(regions.mesh)
    groups = defaultdict(list)
    for direction, ridge in dict.fromkeys(field.ridges(mesh.dim)):
        groups[direction].append(ridge)
    found = []
    for direction, ridges in groups.items():
        normal = np.array(direction)
        heights = mesh.points @ normal
        parts = np.linspace(heights.min(), heights.max(), SMOOTH_PARTS + 1)
        probes = [Probe(ridge, 0 * normal, normal / (normal @ normal)) for ridge in ridges]
        probes = [probe for probe in probes if probe.inspect(parts[:-1], parts[1:], blur)[1].any()]
        if probes:
            found.append(Planes(normal, breakpoints(probes, parts[0], parts[-1], blur)))
    return found


def _along_faces(field: Field, regions: Regions, known: list[Planes]) -> list[Planes]:
    """Probes run from a face to the opposite corner, so that they stay in the domain."""
    dim, blur = regions.dim, blur_of(regions.mesh)
    starts = on_faces((np.eye(dim) + 1 / dim) / 2) @ regions.corners[:, None]
    spans = regions.corners[:, :, None] - starts
    rim = regions.insets(blur)[:, None, None, None]  # a jump on the face itself is no layer
    near, far = (
        inspect(
            field,
            (starts + a * spans).reshape(-1, dim),
            (starts + b * spans).reshape(-1, dim),
            blur,
        )
        for a, b in ((rim, BESIDE), (BESIDE, 1 / 2))
    )
    has_layer = near[0] + near[1] > np.maximum(LAYER_MISFIT * near[3], 2 * (far[0] + far[1]))
    region, face = np.nonzero(has_layer.reshape(starts.shape[:3]).all(axis=2))
    normals = inward_normals(regions.corners[region])[np.arange(len(face)), face]
    starts, spans = starts[region, face], spans[region, face]
    offsets = np.einsum("fx,fx->f", normals, starts[:, 0])
    keys = np.column_stack([normals, offsets / extent(regions.mesh)]).round(PLANE_DIGITS) + 0.0
    plane = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    found: list[Planes] = []
    for index in np.argsort(-np.bincount(plane), kind="stable")[:MAX_FACE_PLANES]:
        faces = np.flatnonzero(plane == index)
        normal, offset = normals[faces[0]], offsets[faces[0]]
        origins, rays = starts[faces].reshape(-1, dim), spans[faces].reshape(-1, dim)
        depths = rays @ normal
        if any(_covers(other, normal, offset, BESIDE * depths.max()) for other in known + found):
            continue
        picks = np.lexsort(origins.T)[np.linspace(0, len(rays) - 1, PROBES_PER_PLANE).astype(int)]
        probes = [Probe(field, origins[k], rays[k] / depths[k], depths[k] / 2) for k in picks]
        found.append(Planes(normal, offset + breakpoints(probes, 0, depths.max() / 2, blur)))
    return found


def _covers(planes: Planes, normal: np.ndarray, offset: float, depth: float) -> bool:
    """Whether some of the planes run beside the given one, within `depth` of it."""
    cosine = round(planes.normal @ normal, PLANE_DIGITS)
    distances = cosine * planes.levels - offset
    return abs(cosine) == 1 and bool(((distances > 0) & (distances < depth)).any())
