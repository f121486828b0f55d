"""What a record says of its domain and its problem, in terms that do not depend on the mesh."""

import hashlib
from typing import Any

import numpy as np

from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from .records import Record, Row

DIGITS = 7


def description_of(given: Mesh | Problem) -> Record:
    """A problem in place of a mesh is described by the options that would make it."""
    if isinstance(given, Mesh):
        return {"likeness": _likeness(given)}
    words = {name: _in_words(given.mesh, value) for name, value in given.arguments().items()}
    return {"likeness": _likeness(given), "description": words}


def _in_words(mesh: Mesh, value: Any) -> Any:
    if isinstance(value, tuple):
        return [_in_words(mesh, entry) for entry in value]
    values = np.asarray(value)
    if values.ndim and values.dtype == bool:
        return _faces_in_words(mesh, values)
    if not values.ndim or (values == values[0]).all():
        return (values[0] if values.ndim else values).tolist()
    masks = {str(label.name or label.number): mesh.region(label) for label in mesh.regions}
    masks["elsewhere"] = sum(masks.values(), np.zeros(len(values))) == 0
    constant = {k: m for k, m in masks.items() if m.any() and (values[m] == values[m][0]).all()}
    if np.all(sum(constant.values())):
        return {name: values[mask][0].tolist() for name, mask in constant.items()}
    return f"from {values.min():.6g} to {values.max():.6g}"


def _faces_in_words(mesh: Mesh, chosen: np.ndarray) -> Any:
    masks = {str(x.name or x.number): mesh.boundary_part(x) for x in mesh.boundary_parts}
    inside = {name: mask for name, mask in masks.items() if mask.any() and chosen[mask].all()}
    if np.all((sum(inside.values()) > 0) == chosen):
        return list(inside)
    share = mesh.face_measures[chosen].sum() / mesh.face_measures[mesh.is_boundary_face].sum()
    return f"{share:.0%} of the boundary"


def _likeness(given: Mesh | Problem) -> dict[str, Any]:
    """The size and place of the domain, and digests of the data."""
    mesh = given.mesh if isinstance(given, Problem) else given
    box = [mesh.points.min(axis=0).tolist(), mesh.points.max(axis=0).tolist()]
    found: dict[str, Any] = {"volume": float(mesh.volumes.sum()), "box": box}
    if isinstance(given, Problem):
        data, outer = given.fingerprint(), mesh.is_boundary_face
        conditions = data.pop("is_fixed")[:, outer].T
        found["boundary"] = _digest(
            _moments(mesh, mesh.faces[outer], mesh.face_measures[outer], conditions)
        )
        for name in given.CELL_DATA:
            data[name] = _moments(mesh, mesh.cells, mesh.volumes, data[name])
        found["material"] = _digest([given.name, sorted(data.items())])
    return found


def _moments(mesh: Mesh, simplices: np.ndarray, measures: np.ndarray, values: np.ndarray) -> str:
    """The range of data on simplices, and their exact mean against a quadratic with no symmetry."""
    values = values.reshape(len(simplices), -1).astype(float)
    low, high = values.min(axis=0), values.max(axis=0)
    relative = (mesh.points - mesh.points.min(axis=0)) / np.ptp(mesh.points, axis=0)
    heights = (1 + relative @ np.e ** np.arange(mesh.dim))[simplices]
    weights = measures * (np.square(heights).sum(axis=1) + np.square(heights.sum(axis=1)))
    # By the logarithm, so that a large contrast does not hide what the small values do.
    sizes = np.log(np.abs(values), where=values != 0, out=np.ones_like(values))
    means = weights @ (sizes - sizes.min(axis=0)) / weights.sum()
    return " ".join(f"{x + 0:.{DIGITS}g}" for x in (*low, *high, *means))


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def have_same_domain(fine: Row, coarse: Row) -> bool:
    """As far as polygons of these sizes can have, where the boundary is curved."""
    if "likeness" not in fine or "likeness" not in coarse:
        return True
    first, second, h = fine["likeness"], coarse["likeness"], coarse["h"]
    if np.shape(first["box"]) != np.shape(second["box"]):
        return False
    diameter = np.linalg.norm(np.subtract(*first["box"]))
    slack = (h / diameter) ** 2
    return bool(
        abs(first["volume"] - second["volume"]) <= slack * first["volume"]
        and np.abs(np.subtract(first["box"], second["box"])).max() <= slack * diameter
    )
