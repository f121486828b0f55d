"""Meshes and arrays that the mesh tests build."""

import numpy as np
from scipy.stats import ortho_group

import fem


def rotation(dim):
    return ortho_group.rvs(dim, random_state=1)


def moved(mesh, scale=1.0, shift=0.0):
    return fem.Mesh(scale * mesh.points @ rotation(mesh.dim) + shift, mesh.cells)


def graded(steps):
    """The L-shape, bisected `steps` times at its re-entrant corner."""
    mesh = fem.read_mesh("lshape:1")
    for _ in range(steps):
        mesh = mesh.bisected((mesh.points[mesh.cells] == 0).all(axis=2).any(axis=1))
    return mesh


def fan(count, turns=1):
    """A closed fan of triangles around the origin."""
    step = np.arange(count)
    angles = 2 * np.pi * turns * step / count
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    return points, np.column_stack([step, (step + 1) % count, np.full(count, count)])
