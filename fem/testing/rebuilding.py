"""Python code that makes a mesh or a problem again, bit for bit and in the same numbering."""

import textwrap
import warnings
from typing import Any

import numpy as np

from absqopt import InputError

from ..meshes.mesh import Mesh
from ..problems.plate import Plate
from ..problems.poisson import Poisson
from ..problems.problem import Problem


def rebuilding_code(case: Mesh | Problem) -> str:
    if isinstance(case, Mesh):
        return f"import fem\n{_mesh_code(case)}"
    arguments = "".join(_problem_arguments(case))
    problem = f"problem = fem.{type(case).__name__}(\n    mesh,\n{arguments})"
    return f"import numpy as np\nimport fem\n{_mesh_code(case.mesh)}\n{problem}"


def _mesh_code(mesh: Mesh) -> str:
    arguments = _argument("points", mesh.points.tolist()) + _argument("cells", mesh.cells.tolist())
    try:
        with warnings.catch_warnings(action="ignore"):
            Mesh(mesh.points, mesh.cells)
    except InputError:
        arguments += "    keep_slits=True,\n"
    return f"mesh = fem.Mesh(\n{arguments})"


def _problem_arguments(problem: Problem) -> list[str]:
    if isinstance(problem, Poisson):
        lines = [_argument("coefficient", problem.coefficient.tolist())]
        masks = {"neumann": problem.is_neumann_face}
    else:
        assert isinstance(problem, Plate)
        lines = [_argument("poisson_ratio", problem.poisson_ratio)]
        masks = {"simply_supported": problem.is_simply_supported_face, "free": problem.is_free_face}
    return lines + [
        _argument(name, f"np.isin(range({len(mask)}), {np.flatnonzero(mask).tolist()})")
        for name, mask in masks.items()
        if mask.any()
    ]


def _argument(name: str, value: Any) -> str:
    text = f"{name}={value},"
    if "[[" in text:  # lines break between rows only
        text = text.replace(", ", ",\0").replace("],\0", "], ")
    indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
    lines = textwrap.fill(text, 88, break_long_words=False, break_on_hyphens=False, **indents)
    return lines.replace("\0", " ") + "\n"
