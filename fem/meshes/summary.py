"""What was understood of a mesh."""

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
    """`worst_cell` is the index in `mesh.cells` of a cell that attains γ.

    A label has a `name`, a `number`, and its count of `cells` or `faces`.
    """

    dimension: int
    vertices: int
    cells: int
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
        parts = _lines(self.boundary_parts, "faces")
        if parts and self.unlabelled_boundary_faces:
            parts.append(f"without a label: {_counted(self.unlabelled_boundary_faces, 'faces')}")
        for name, lines in (("regions", _lines(self.regions, "cells")), ("boundary", parts)):
            if lines:
                rows[name] = f"\n{'':<12}".join(lines)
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


def worst_cells(mesh: Mesh) -> np.ndarray:
    """The indices of the cells that attain γ. Congruent cells are all in, or all out."""
    return np.flatnonzero(mesh.shape_coefficients >= mesh.gamma * (1 - CONGRUENT))


def summarize(mesh: Mesh) -> MeshSummary:
    # The first of equally bad cells, whatever the rounding.
    worst = int((mesh.shape_coefficients >= mesh.gamma * (1 - ATTAINS_GAMMA)).argmax())
    regions, parts = mesh.labelling.regions, mesh.labelling.boundary_parts
    labelled = np.sort(np.vstack([np.empty((0, mesh.dim), int), *parts.values()]), axis=1)
    unlabelled = find_rows(labelled, mesh.faces[mesh.is_boundary_face]) < 0
    return MeshSummary(
        dimension=mesh.dim,
        vertices=len(mesh.points),
        cells=len(mesh.cells),
        faces=len(mesh.faces),
        boundary_faces=int(mesh.is_boundary_face.sum()),
        holes=mesh.holes,
        h=mesh.h,
        gamma=mesh.gamma,
        worst_cell=worst,
        worst_cell_centre=tuple(mesh.points[mesh.cells[worst]].mean(axis=0).tolist()),
        regions=[_entry(label, cells=len(cells)) for label, cells in regions.items()],
        boundary_parts=[_entry(label, faces=len(faces)) for label, faces in parts.items()],
        unlabelled_boundary_faces=int(unlabelled.sum()),
    )
