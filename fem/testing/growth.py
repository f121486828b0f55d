"""Two ways to see that ‖E‖ grows like 1/h, long before the norm on a mesh shows it."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from absqopt import Method
from absqopt.toolkit import random_vector

from ..meshes.mesh import Mesh
from ..methods.options import mesh_of
from ..periodic.analysis import is_unstable
from ..periodic.recipe import Recipe
from ..periodic.tiles import tile_like
from ..problems.problem import Problem
from ..spaces.space import FiniteElementSpace
from .places import embedding

# A smaller ‖Eσ − σ‖ / ‖σ‖ is the root of a rounding error.
LEAST_CHANGE = 1e-4


def is_unbounded_in_the_limit(
    smoother: Any, space: Callable[[Any], Any], case: Mesh | Problem
) -> bool | None:
    """On the pattern with which refinement fills the first cell. None if it has no limit."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tile = tile_like(mesh_of(case))
            first = np.zeros(len(tile.mesh.cells), int)
            problem = case.on_cells(tile.mesh, first) if isinstance(case, Problem) else None
            return is_unstable(tile, Recipe(space, problem, smoother, form="symmetric"))
    except Exception:  # The smoother need not work on a block. Its faults show on the meshes.
        return None


def change_of_smooth_function(S: FiniteElementSpace, method: Method) -> float:
    """‖Eσ − σ‖ / ‖σ‖ for the discrete solution σ with a smooth load."""
    mesh = S.mesh
    centres = mesh.points[mesh.cells].mean(axis=1)
    heights = (centres - centres[0]) @ random_vector(mesh.dim)
    load = mesh.volumes * np.exp(heights / (np.ptp(heights) or 1))
    functional = embedding(S, method).dual @ (S.coefficients.T @ np.repeat(load, S.element.size))
    sigma = method.setting.S.riesz.inverse @ functional
    sigma /= method.setting.S.norm(sigma) or 1
    square = method.setting.V.norm(method.E @ sigma) ** 2 - 2 * sigma @ (method.b_e @ sigma) + 1
    return float(max(square, LEAST_CHANGE**2) ** 0.5)
