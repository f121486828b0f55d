"""Exact solutions and meshes that the tests of solving share."""

from functools import cache

import numpy as np

from tests.support import named_space

SINES = "sin(pi*x)*sin(pi*y)"
BUBBLE = "x*(1-x)*y*(1-y)"
CORNER = "(x^2+y^2)^(1/3) * sin(2/3*mod(atan2(y,x), 2*pi)) * (1-x^2)*(1-y^2)"


@cache
def paper_method(mesh, space="cr", degree=None):
    return named_space(mesh, space, degree).method()


def graded(mesh, h):
    """Bisect until each cell at distance r from the origin is smaller than h √r."""
    while True:
        distances = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1), axis=1)
        marked = mesh.diameters > h * distances**0.5
        if not marked.any():
            return mesh
        mesh = mesh.bisected(marked)
