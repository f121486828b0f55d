"""What was understood of a mesh."""

from dataclasses import dataclass

from .geometry import format_point
from .mesh import Mesh


@dataclass(frozen=True)
class MeshSummary:
    """`worst_cell` is the index in `mesh.cells` of a cell that attains γ."""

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
        return "\n".join(f"{name:<12}{value}" for name, value in rows.items())


def summarize(mesh: Mesh) -> MeshSummary:
    # The first of equally bad cells, whatever the rounding.
    worst = int((mesh.shape_coefficients >= mesh.gamma * (1 - 1e-12)).argmax())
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
    )
