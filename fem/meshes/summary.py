"""What was understood of a mesh."""

from typing import Any

import numpy as np

from .geometry import format_point
from .labels import MOST_LABELS_SHOWN, Label
from .mesh import Mesh
from .tolerances import ATTAINS_GAMMA, CONGRUENT
from .topology import find_rows


def worst_cells(mesh: Mesh, tolerance: float = CONGRUENT) -> np.ndarray:
    """The indices of the uncut cells that attain γ. Congruent cells are all in, or all out."""
    return np.unique(mesh.uncut.parents[mesh.shape_coefficients >= mesh.gamma * (1 - tolerance)])


def summarize(mesh: Mesh) -> dict[str, Any]:
    """All is counted as it was given, before the cut into simplices."""
    uncut = mesh.uncut
    # The first of equally bad cells, whatever the rounding.
    worst = int(worst_cells(mesh, ATTAINS_GAMMA)[0])
    # One piece stands for each uncut face.
    is_face = uncut.places(mesh.faces) == np.arange(len(mesh.faces))
    boundary = mesh.faces[is_face & mesh.is_boundary_face]
    parts, is_labelled = [], np.zeros(len(boundary), dtype=bool)
    for (name, number), faces in mesh.labelling.boundary_parts.items():
        found = find_rows(boundary, np.sort(faces, axis=1))
        is_labelled[found[found >= 0]] = True
        parts.append({"name": name, "number": number, "faces": int((found >= 0).sum())})
    return {
        "dimension": mesh.dim,
        "vertices": len(uncut.points),
        "cells": len(uncut.cells),
        "shapes": uncut.counts,
        "simplices": len(mesh.cells),
        "faces": int(is_face.sum()),
        "boundary_faces": len(boundary),
        "holes": mesh.holes,
        "h": mesh.h,
        "gamma": mesh.gamma,
        "worst_cell": worst,
        "worst_cell_centre": uncut.centres[worst].tolist(),
        "regions": [
            {"name": name, "number": number, "cells": len(np.unique(uncut.parents[cells]))}
            for (name, number), cells in mesh.labelling.regions.items()
        ],
        "boundary_parts": parts,
        "unlabelled_boundary_faces": int((~is_labelled).sum()),
    }


def as_text(summary: dict[str, Any]) -> str:
    centre = format_point(summary["worst_cell_centre"])
    rows = {name: summary[name] for name in ("dimension", "vertices", "cells")} | {
        "faces": "{faces} ({boundary_faces} on the boundary)".format_map(summary),
        "holes": str(summary["holes"]) + " (enclosed cavities)" * (summary["dimension"] > 2),
        "h": f"{summary['h']:.10g}",
        "γ": f"{summary['gamma']:.10g}",
        "worst cell": f"{summary['worst_cell']}, centre {centre}",
    }
    if summary["simplices"] != summary["cells"]:
        shapes = ", ".join(f"{name}: {count}" for name, count in summary["shapes"].items())
        rows["cells"] = f"{summary['cells']} ({shapes}), cut into {summary['simplices']} simplices"
    parts = _lines(summary["boundary_parts"], "faces")
    if parts and (unlabelled := summary["unlabelled_boundary_faces"]):
        parts.append(f"without a label: {_counted(unlabelled, 'faces')}")
    for name, lines in (("regions", _lines(summary["regions"], "cells")), ("boundary", parts)):
        if lines:
            rows[name] = f"\n{'':<12}".join(lines)
    if names := ", ".join(map(repr, summary.get("unused_cell_data", []))):
        rows["unused"] = f"cell data {names}; --labels NAME takes the labels from one"
    return "\n".join(f"{name:<12}{value}" for name, value in rows.items())


def _lines(labels: list[dict[str, Any]], unit: str) -> list[str]:
    lines = [f"{Label(row['name'], row['number'])}: {_counted(row[unit], unit)}" for row in labels]
    if len(lines) > MOST_LABELS_SHOWN:
        lines[MOST_LABELS_SHOWN:] = [f"and {len(lines) - MOST_LABELS_SHOWN} more; see --json"]
    return lines


def _counted(count: int, unit: str) -> str:
    return f"{count} {unit.removesuffix('s') if count == 1 else unit}"
