"""Choosing the boundary faces on which a condition holds."""

import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np

from absqopt import InputError

from ..expressions.data import as_field
from ..expressions.fields import Columns
from ..meshes.geometry import format_point
from ..meshes.labels import Label, LabelLike
from ..meshes.mesh import Mesh

Where: TypeAlias = LabelLike | Callable[[np.ndarray], Any] | np.ndarray | Sequence[Any] | None


def select_faces(mesh: Mesh, where: Where, what: str) -> np.ndarray:
    """A mask over `mesh.faces`. `what` names the condition in messages."""
    if where is None:
        return np.zeros(len(mesh.faces), dtype=bool)
    if isinstance(where, list | tuple) and not isinstance(where, Label):
        masks = [select_faces(mesh, part, what) for part in where]
        return np.any([select_faces(mesh, None, what), *masks], axis=0)
    if isinstance(where, np.ndarray):
        chosen, shown = _given_mask(mesh, where, what), "the mask"
    elif callable(where) or _is_condition(mesh, where):
        chosen = _at_centres(mesh, where, f"the condition for {what}")
        shown = repr(where) if isinstance(where, str) else "the function"
    else:
        return mesh.boundary_part(cast(LabelLike, where))
    if not chosen.any():
        raise InputError(
            f"{shown} selects no {what}: it holds at the centre of no boundary face of this mesh"
        )
    return chosen


def share_of_boundary(mesh: Mesh, chosen: np.ndarray) -> str:
    """Such as "4 of 16", in faces of the uncut cells."""
    places = mesh.uncut.places(mesh.faces)
    return f"{len(np.unique(places[chosen]))} of {len(np.unique(places[mesh.is_boundary_face]))}"


def face_name(mesh: Mesh, face: int) -> str:
    return f"the face with the centre {format_point(mesh.face_centres[face])}"


def _is_condition(mesh: Mesh, where: object) -> bool:
    is_name = any(where == part.name for part in mesh.boundary_parts)
    return isinstance(where, str) and not is_name and bool(re.search("[<>=≤≥]", where))


def _given_mask(mesh: Mesh, mask: np.ndarray, what: str) -> np.ndarray:
    if mask.dtype != bool or mask.shape != (len(mesh.faces),):
        raise InputError(
            f"an array that selects {what} must be a boolean mask over the {len(mesh.faces)} "
            f"faces of the mesh, but is {mask.dtype} of shape {mask.shape}"
        )
    if (inside := mask & ~mesh.is_boundary_face).any():
        raise InputError(f"{what} lie on the boundary, but not {face_name(mesh, inside.argmax())}")
    return mask.copy()


def _at_centres(mesh: Mesh, condition: Any, what: str) -> np.ndarray:
    centres = mesh.face_centres[mesh.is_boundary_face]
    values = Columns(as_field(condition, what), 0, what)(centres)[:, 0]
    if (is_other := (values != 0) & (values != 1)).any():
        raise InputError(
            f"{what} must be true or false, but is {values[is_other][0]:g} at "
            f"{format_point(centres[is_other][0])}"
        )
    chosen = np.zeros(len(mesh.faces), dtype=bool)
    chosen[mesh.is_boundary_face] = values == 1
    return chosen
