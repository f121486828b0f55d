import json
import shlex

import meshio
import numpy as np
import pytest
from matplotlib.image import imread

import fem
from fem.cli import main
from tests.solving.problems import BUBBLE, SINES, paper_method


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_loads_add_up(run):
    _, out, _ = run(
        "solve lshape:2 --space morley --load 1 --load -x --point-load -.5,.5 --json "
        "--line-load -1,0,1,1 --probe -.5,.5 --probe .2,.3 --output u.vtu"
    )
    load = fem.Density("1 - x") + fem.PointLoad((-0.5, 0.5)) + fem.LineLoad((-1, 0), (1, 1))
    U, record = fem.solve(paper_method("lshape:2", "morley"), load), json.loads(out)
    assert record.keys() == {"problem", "equation", "dim", "energy", "probes", "warnings"}
    assert (record["dim"], record["energy"]) == pytest.approx((U.space.dim, U.energy))
    assert record["probes"] == pytest.approx(U([[-0.5, 0.5], [0.2, 0.3]]))
    saved = meshio.read("u.vtu")
    at_vertex = np.isclose(saved.points[:, :2], [-0.5, 0.5]).all(axis=1)
    assert at_vertex.any()
    assert saved.point_data["u"][at_vertex] == pytest.approx(record["probes"][0], rel=1e-12)


def test_exact_solutions(run):
    derived = json.loads(run(f"solve square:4 --classical --exact {SINES} --json")[1])
    given = json.loads(run(f"solve square:4 --classical --load 2*pi^2*{SINES} --json")[1])
    assert derived["energy"] == pytest.approx(given["energy"], rel=1e-12)
    assert derived["ratio"] == pytest.approx(derived["error"] / derived["best_error"])
    assert json.loads(run(f"solve square:2 --degree 4 --exact {BUBBLE} --json")[1])["ratio"] is None
    text = run(f"solve square:2 --degree 4 --exact {BUBBLE} --probe .5,.5")[1]
    assert "0.022222222222" in text
    assert "0.062500000000" in text


@pytest.mark.parametrize("line", ["solve square:2 --load 1", "constants cube:1", "mesh lshape:2"])
def test_plots(run, line):
    assert run(f"{line} --plot a.png")[0] == 0
    red, green, blue, _ = imread("a.png").T
    assert np.mean((red != green) | (green != blue)) > 0.005  # axes and text are grey


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve square:2", "give a load"),
        ("solve square:2 --load 1 --exact 0", "derives the load"),
        ("solve square:2 --exact 0 --exact 0", "only once"),
        ("solve square:2 --exact x", "boundary condition"),
        ("solve square:2 --load z", "2D"),
        ("solve square:2 --point-load .5,.5", "H⁻¹"),
        ("solve square:2 --line-load 0,0,1", "4 numbers"),
        ("solve square:2 --line-load 0,0,1,1 --classical", "densities only"),
        ("solve square:2 --load 1 --classical --smoother paper", "--smoother"),
        ("solve square:2 --load 1 --probe 2,0", "outside"),
        ("solve square:2 --load 1 --probe 1", "2 coordinates"),
        ("solve square:2 --load 1 --probe nan,0", "finite"),
        # The unknown smoother would be refused too, but later.
        ("solve square:2 --smoother none --load 1 --output u.txt", ".vtu"),
        ("solve square:2 --smoother none --load 1 --plot absent/u.png", "does not exist"),
        ("solve m.vtu --load 1 --output ./m.vtu", "the mesh file"),
        ("constants square:2 --smoother none --plot u.txt", ".png"),
        ("mesh square:2 --plot absent/m.png", "does not exist"),
    ],
)
def test_refusals(run, line, cause):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert cause in err
