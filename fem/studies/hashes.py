"""The hashes by which stored cases are recognised. They belong to the format, and never change."""

import hashlib
import json
from collections.abc import Iterable

import numpy as np

from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from .records import IMPLIED_PROBLEMS


def mesh_hash(mesh: Mesh) -> str:
    # Refinement treats a mesh that comes from refinement differently.
    shape = f"{mesh.dim} {len(mesh.points)} {len(mesh.cells)} {mesh.has_refinement_order:d}"
    arrays = [mesh.points.astype("<f8"), mesh.cells.astype("<i8")]
    return _hash(shape, [*arrays, mesh.uncut.cells.astype("<i8")] if mesh.is_cut else arrays)


def labels_hash(mesh: Mesh) -> str:
    masks = [*map(mesh.region, mesh.regions), *map(mesh.boundary_part, mesh.boundary_parts)]
    return _hash(json.dumps([mesh.regions, mesh.boundary_parts]), masks)


def problem_hash(given: Mesh | Problem) -> str:
    """Of the labels, and of the data of the problem where there is one."""
    if isinstance(given, Mesh):
        return labels_hash(given)
    data = given.fingerprint()
    material, is_fixed = data.pop("material"), data.pop("is_fixed")
    head = f"{labels_hash(given.mesh)} {given.order} {material.shape[-1]}"
    arrays = [material.astype("<f8"), is_fixed]
    if given.name not in IMPLIED_PROBLEMS:
        head += f" {given.name}"
    for name in sorted(data):
        value = np.asarray(data[name])
        is_real = value.dtype.kind in "biuf"
        head += f" {name} {value.shape if is_real else value.tolist()!r}"
        arrays += [value.astype("<f8")] if is_real else []
    return _hash(head, arrays)


def _hash(first_line: str, arrays: Iterable[np.ndarray]) -> str:
    digest = hashlib.sha256(f"{first_line}\n".encode())
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()
