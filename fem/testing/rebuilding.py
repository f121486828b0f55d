"""Python code that makes a mesh or a problem again, bit for bit and in the same numbering."""

import textwrap
import warnings
from typing import Any

import numpy as np

from absqopt import InputError

from ..meshes.mesh import Mesh
from ..problems.problem import Problem


def rebuilding_code(case: Mesh | Problem) -> str:
    if isinstance(case, Mesh):
        return f"import fem\n{_mesh_code(case)}"
    arguments = "".join(_argument(name, _value_code(x)) for name, x in case.arguments().items())
    problem = f"problem = fem.{type(case).__name__}(\n    mesh,\n{arguments})"
    return f"import numpy as np\nimport fem\n{_mesh_code(case.mesh)}\n{problem}"


def _mesh_code(mesh: Mesh) -> str:
    points, cells = mesh.uncut.points, mesh.uncut.cells
    arguments = _argument("points", points.tolist()) + _argument("cells", cells.tolist())
    try:
        with warnings.catch_warnings(action="ignore"):
            Mesh(points, cells)
    except InputError:
        arguments += "    keep_slits=True,\n"
    return f"mesh = fem.Mesh(\n{arguments})"


def _value_code(value: Any) -> Any:
    array = np.asarray(value)
    if array.dtype == bool and array.ndim:
        return f"np.isin(range({len(array)}), {np.flatnonzero(array).tolist()})"
    return array.tolist()


def _argument(name: str, value: Any) -> str:
    text = f"{name}={value},"
    if "[[" in text:  # lines break between rows only
        text = text.replace(", ", ",\0").replace("],\0", "], ")
    indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
    lines = textwrap.fill(text, 88, break_long_words=False, break_on_hyphens=False, **indents)
    return lines.replace("\0", " ") + "\n"
