"""What was understood of a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .geometry import format_point
from .labels import MOST_LABELS_SHOWN, Label
from .mesh import Mesh
from .tolerances import ATTAINS_GAMMA, CONGRUENT
from .topology import find_rows


@dataclass(frozen=True)
class MeshSummary:
    """All is counted as it was given, before the cut into `simplices`.

    `worst_cell` is the index of a cell that attains γ, or has a simplex that does.
    A label has a `name`, a `number`, and its count of `cells` or `faces`.
    """

    dimension: int
    vertices: int
    cells: int
    shapes: dict[str, int]
    simplices: int
    faces: int
    boundary_faces: int
    holes: int
    h: float
    gamma: float
    worst_cell: int
    worst_cell_centre: tuple[float, ...]
    regions: list[dict[str, Any]]
    boundary_parts: list[dict[str, Any]]
    unlabelled_boundary_faces: int
    unused_cell_data: list[str]

    def __str__(self) -> str:
        rows = {
            "dimension": self.dimension,
            "vertices": self.vertices,
            "cells": self.cells,
            "faces": f"{self.faces} ({self.boundary_faces} on the boundary)",
            "holes": self.holes if self.dimension == 2 else f"{self.holes} (enclosed cavities)",
            "h": f"{self.h:.10g}",
            "γ": f"{self.gamma:.10g}",
            "worst cell": f"{self.worst_cell}, centre {format_point(self.worst_cell_centre)}",
        }
        if self.simplices != self.cells:
            shapes = ", ".join(f"{name}: {count}" for name, count in self.shapes.items())
            rows["cells"] = f"{self.cells} ({shapes}), cut into {self.simplices} simplices"
        parts = _lines(self.boundary_parts, "faces")
        if parts and self.unlabelled_boundary_faces:
            parts.append(f"without a label: {_counted(self.unlabelled_boundary_faces, 'faces')}")
        for name, lines in (("regions", _lines(self.regions, "cells")), ("boundary", parts)):
            if lines:
                rows[name] = f"\n{'':<12}".join(lines)
        if self.unused_cell_data:
            names = ", ".join(map(repr, self.unused_cell_data))
            rows["unused"] = f"cell data {names}; --labels NAME takes the labels from one"
        return "\n".join(f"{name:<12}{value}" for name, value in rows.items())


def _entry(label: Label, **count: int) -> dict[str, Any]:
    return {"name": label.name, "number": label.number, **count}


def _lines(labels: list[dict[str, Any]], unit: str) -> list[str]:
    lines = [f"{Label(row['name'], row['number'])}: {_counted(row[unit], unit)}" for row in labels]
    if len(lines) > MOST_LABELS_SHOWN:
        lines[MOST_LABELS_SHOWN:] = [f"and {len(lines) - MOST_LABELS_SHOWN} more; see --json"]
    return lines


def _counted(count: int, unit: str) -> str:
    return f"{count} {unit.removesuffix('s') if count == 1 else unit}"


def worst_cells(mesh: Mesh, tolerance: float = CONGRUENT) -> np.ndarray:
    """The indices of the uncut cells that attain γ. Congruent cells are all in, or all out."""
    return np.unique(mesh.uncut.parents[mesh.shape_coefficients >= mesh.gamma * (1 - tolerance)])


def summarize(mesh: Mesh, unused_cell_data: Sequence[str] = ()) -> MeshSummary:
    uncut = mesh.uncut
    # The first of equally bad cells, whatever the rounding.
    worst = int(worst_cells(mesh, ATTAINS_GAMMA)[0])
    # One piece stands for each uncut face.
    is_face = uncut.places(mesh.faces) == np.arange(len(mesh.faces))
    boundary = mesh.faces[is_face & mesh.is_boundary_face]
    parts, is_labelled = [], np.zeros(len(boundary), dtype=bool)
    for label, faces in mesh.labelling.boundary_parts.items():
        found = find_rows(boundary, np.sort(faces, axis=1))
        is_labelled[found[found >= 0]] = True
        parts.append(_entry(label, faces=int((found >= 0).sum())))
    return MeshSummary(
        dimension=mesh.dim,
        vertices=len(uncut.points),
        cells=len(uncut.cells),
        shapes=uncut.counts,
        simplices=len(mesh.cells),
        faces=int(is_face.sum()),
        boundary_faces=len(boundary),
        holes=mesh.holes,
        h=mesh.h,
        gamma=mesh.gamma,
        worst_cell=worst,
        worst_cell_centre=tuple(uncut.centres[worst].tolist()),
        regions=[
            _entry(label, cells=len(np.unique(uncut.parents[cells])))
            for label, cells in mesh.labelling.regions.items()
        ],
        boundary_parts=parts,
        unlabelled_boundary_faces=int((~is_labelled).sum()),
        unused_cell_data=list(unused_cell_data),
    )
