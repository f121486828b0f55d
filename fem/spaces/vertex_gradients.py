"""The gradients that the functions of V can have at the vertices."""

import warnings

import numpy as np
from scipy import sparse

from absqopt import AccuracyWarning
from absqopt.toolkit import Matrix

from ..meshes.geometry import format_point, resolution
from ..problems.problem import Problem
from .traces import face_normals

# Sines of the angle between two faces. Below the first they are one side, wherever the origin is.
# Below the second a corner is hardly meant, and above the third it is, however few the digits.
STRAIGHT, NEARLY_STRAIGHT, CORNER = 1e-11, 5e-3, 0.2


def gradient_basis(problem: Problem) -> Matrix:
    """Orthonormal columns that span them, with d rows for each vertex in turn.

    Away from the fixed faces they are the unit vectors. On a flat side with fixed values only the
    normal remains. At its corners, and where the slope is fixed too, nothing does.
    """
    mesh, d = problem.mesh, problem.mesh.dim
    directions = np.tile(np.eye(d), (len(mesh.points), 1, 1))
    is_kept = np.ones((len(mesh.points), d), dtype=bool)
    corners = mesh.faces[problem.is_fixed[0]].ravel()
    is_kept[corners] = False
    # Each face at a vertex is compared with the first one there.
    vertices, first, place = np.unique(corners, return_index=True, return_inverse=True)
    normals = np.repeat(face_normals(mesh)[problem.is_fixed[0]], d, axis=0)
    own = normals[first][place]
    sines = np.linalg.norm(normals - (normals * own).sum(axis=1, keepdims=True) * own, axis=1)
    widths = np.repeat(mesh.face_measures[problem.is_fixed[0]] ** (1 / (d - 1)), d)
    reach = np.repeat(resolution(mesh.points[corners]).reshape(-1, d).max(axis=1), d)
    bends, noise, slack = np.zeros((3, len(vertices)))
    np.maximum.at(bends, place, sines)
    np.maximum.at(noise, place, STRAIGHT + 2 * reach / widths)
    np.maximum.at(slack, place, d * d**0.5 * _last_digits(mesh.points[corners]) / widths)
    can_tilt = ~np.isin(vertices, mesh.faces[problem.is_fixed[1:].any(axis=0)])
    is_doubtful = can_tilt & (bends > noise) & (bends < slack.clip(NEARLY_STRAIGHT, CORNER))
    if is_doubtful.any():
        warnings.warn(
            f"the supported side bends slightly at {is_doubtful.sum()} of its vertices, as by "
            f"{bends[is_doubtful][0]:.1e} at {format_point(mesh.points[vertices[is_doubtful][0]])}"
            ". Each bend counts as a corner and holds the slope there, which changes the results; "
            "if the side is straight, give its coordinates with all digits",
            AccuracyWarning,
            stacklevel=2,
        )
    is_flat = can_tilt & (bends <= noise)
    directions[vertices[is_flat], 0], is_kept[vertices[is_flat], 0] = normals[first][is_flat], True
    owners = np.nonzero(is_kept)[0]
    rows = (d * owners[:, None] + np.arange(d)).ravel()
    entries = (directions[is_kept].ravel(), (rows, np.repeat(np.arange(len(owners)), d)))
    basis = sparse.csr_array(entries, shape=(d * len(mesh.points), len(owners)))
    basis.eliminate_zeros()
    return basis


def _last_digits(points: np.ndarray) -> np.ndarray:
    """For each point the unit to which it may have been rounded, as text or in single precision."""
    units = np.zeros(len(points))
    for unit in 10.0 ** np.arange(-12, 1):
        misfits = np.abs(points - unit * np.round(points / unit)).max(axis=1)
        units[misfits <= resolution(points)] = unit
    with np.errstate(over="ignore"):
        is_single = (points.astype(np.float32) == points).all(axis=1)
    return np.maximum(units, is_single * np.finfo(np.float32).eps * np.abs(points).max(axis=1))
