"""Limits for Stokes flow and elasticity, and on patterns of uncut cells."""

import json
import math
from functools import partial

import numpy as np
import pytest

import fem
from absqopt import InputError
from fem.cli import main

CR, CR2 = fem.CrouzeixRaviart, partial(fem.CrouzeixRaviart, degree=2)
slow = partial(pytest.param, marks=pytest.mark.slow)


def extrapolated(constant, sizes):
    coarse, fine = map(constant, sizes)
    return (4 * fine - coarse) / 3


@pytest.mark.parametrize(
    ("pattern", "averaging"), [("square", "simplified"), slow("obtuse:2", "mean")]
)
def test_stokes_flow_has_the_limit_of_morley(pattern, averaging):
    flow = fem.limit(pattern, averaging=averaging, problem=partial(fem.Stokes, viscosity=1e-6))
    plate = fem.limit(pattern, fem.Morley, "hct", averaging)
    assert flow.c_qopt == pytest.approx(plate.c_qopt, rel=1e-10) and flow.checks["divergence"]
    waves = np.random.default_rng(0).uniform(-3, 3, (5, 2))
    np.testing.assert_allclose(flow.at(waves), plate.at(waves), rtol=1e-10)


@pytest.mark.slow
def test_the_best_constant_of_stokes_flow_is_that_of_morley():
    flow = fem.limit("square", problem=fem.Stokes, best=True, enrich=4).best
    plate = fem.limit("square", fem.Morley, "hct", best=True, enrich=5).best
    assert flow.upper == pytest.approx(plate.upper, rel=1e-8)
    assert 0.97 * plate.lower < flow.lower < plate.upper


def test_a_method_that_is_not_pressure_robust(capsys, tmp_path):
    assert main(["limit", "square", "--viscosity", "2", "--smoother", "paper", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["c_qopt"] is found["wave_vector"] is None and found["dim"] == 4
    assert "not pressure-robust" in found["reason"] and not found["checks"]["divergence"]["holds"]
    plotted = ["limit", "square", "--viscosity", "2", "--smoother", "paper", "--plot"]
    assert main([*plotted, str(tmp_path / "limit.png")]) == 2
    assert "not pressure-robust" in capsys.readouterr().out
    with pytest.raises(InputError, match="no wave is worse"):
        fem.limit("square", smoother="paper", problem=fem.Stokes).at([1, 2])


@pytest.mark.slow
def test_elasticity_locks_with_paper_alone():
    def limit(ratio, smoother):
        body = partial(fem.Elasticity, lame=(ratio, 1))
        return fem.limit("square", smoother=smoother, problem=body, enrich=2)

    assert limit(1e4, "paper").c_qopt > 100
    found = limit(1e6, "divergence")
    on_mesh = CR(fem.Elasticity(fem.read_mesh("square:8"), (100, 1))).method(enrich=2).constants()
    assert found.bounds["c_qopt"] == pytest.approx(on_mesh.bounds["c_qopt"], rel=0.05)


@pytest.mark.parametrize(
    ("family", "space", "options"),
    [
        ("quads", fem.RannacherTurek, {}),
        slow("trapezoids", fem.RannacherTurek, {"form": "overconsistent"}),
        slow("square", fem.Zienkiewicz, {"smoother": "projected", "sweeps": 2}),
        slow("square", fem.EnrichedCrouzeixRaviart, {}),
    ],
)
def test_the_catalogue_against_meshes(family, space, options):
    def on_mesh(n):
        return space(fem.read_mesh(f"{family}:{n}")).method(**options).constants().c_qopt

    found = fem.limit(family, space, **options)
    assert found.c_qopt == pytest.approx(extrapolated(on_mesh, (12, 24)), rel=3e-3)
    assert found.worst_mode()[0].space.mesh.is_cut == (family != "square")


@pytest.mark.filterwarnings("ignore:.*on simplices")
def test_a_tile_of_mixed_cells_with_a_region():
    points = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]]
    tile = fem.Mesh(points, [[0, 1, 4, 3], [1, 2, 5], [1, 5, 4]], regions={"hard": [0]})
    whole = fem.limit(tile, averaging="weighted", coefficient={"hard": 9})
    cut = fem.Mesh(tile.points, tile.cells)
    expected = fem.limit(cut, averaging="weighted", coefficient=[9, 9, 9, 9, 1, 1]).c_qopt
    assert math.isclose(whole.c_qopt, expected, rel_tol=1e-10)
