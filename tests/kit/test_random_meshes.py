"""Random meshes are what they are said to be."""

import itertools
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import fem
from absqopt import InputError
from fem.testing import random_meshes
from tests.theory.cases import fewer, half


def counts(simplices, size):
    return Counter(part for row in simplices for part in itertools.combinations(sorted(row), size))


def euler_characteristic(simplices):
    return sum((-1) ** k * len(counts(simplices, k + 1)) for k in range(len(simplices[0])))


def assert_ball_with_holes(mesh):
    d, cells = mesh.dim, mesh.cells.tolist()
    boundary = [face for face, count in counts(cells, d).items() if count == 1]
    assert set(counts(boundary, d - 1).values()) == {2}  # nothing is pinched
    assert euler_characteristic(cells) == 1 - (-1) ** d * mesh.holes
    assert euler_characteristic(boundary) == (2 + 2 * mesh.holes) * (d - 2)
    with warnings.catch_warnings(action="error"):
        fem.Mesh(mesh.points, mesh.cells)


@pytest.mark.parametrize("dim", [2, 3])
@half
@given(st.integers(2, 150), st.sampled_from([4.2, 8, 30, 500]), st.data())
def test_meshes_are_valid_and_keep_their_bounds(dim, max_cells, max_gamma, data):
    mesh = data.draw(random_meshes(dim, max_cells=max_cells, max_gamma=max_gamma))
    assert mesh.dim == dim and 2 <= len(mesh.cells) <= max_cells and mesh.gamma <= max_gamma
    assert_ball_with_holes(mesh)


@pytest.mark.parametrize(("dim", "holes"), [(2, 0), (2, 1), (2, 2), (2, 3), (3, 0), (3, 1)])
@fewer
@given(st.data())
def test_meshes_have_the_holes_that_were_asked_for(dim, holes, data):
    mesh = data.draw(random_meshes(dim, holes=holes))
    assert mesh.holes == holes
    assert_ball_with_holes(mesh)


@fewer
@given(st.sampled_from([2, 3]), st.data())
def test_regular_meshes_are_pieces_of_the_uniform_ones(dim, data):
    mesh = data.draw(random_meshes(dim, irregular=False, renumbered=False))
    steps = np.diff(mesh.points[mesh.cells], axis=1)
    assert np.isin(steps, [0, 1]).all() and (steps.sum(axis=1) == 1).all()


def valences(mesh):
    return np.bincount(mesh.cells.ravel())[~mesh.is_boundary_vertex]


@pytest.mark.parametrize(
    ("dim", "feature"),
    [
        (2, lambda mesh: mesh.holes),
        (2, lambda mesh: mesh.gamma > 10),
        (2, lambda mesh: mesh.volumes.max() > 5 * mesh.volumes.min()),
        (2, lambda mesh: (valences(mesh) < 5).any()),
        (2, lambda mesh: (valences(mesh) > 7).any()),
        (2, lambda mesh: mesh.h < 0.5),
        (2, lambda mesh: (np.diff(mesh.cells) < 0).any()),
        (3, lambda mesh: mesh.holes),
        (3, lambda mesh: (valences(mesh) != 24).any()),
    ],
)
def test_meshes_vary(dim, feature):
    search = settings(max_examples=200, phases=[Phase.generate], derandomize=True)
    find(random_meshes(dim), feature, settings=search)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dim": 4}, "2D or 3D"),
        ({"max_cells": 1}, "max_cells"),
        ({"max_gamma": 2}, "at least 2.42"),
        ({"max_gamma": float("nan")}, "max_gamma"),
        ({"holes": -1}, "holes"),
        ({"holes": 1, "max_cells": 5}, "too few"),
        ({"holes": 1000}, "too few"),
    ],
)
def test_impossible_meshes_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        random_meshes(**options)
