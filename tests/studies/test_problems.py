"""Studies of problems and penalties, and the plots against them."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

import fem
from absqopt import InputError
from fem.cli import main
from tests.studies.helpers import stored
from tests.support import ROOT

VERSION_2 = ROOT / "tests/data/study-v2.jsonl"
LAYERS = ["1 + 9*(x > 0.5)", "1 + 9999*(x > 0.5)"]


def labelled(is_sand):
    mesh = fem.read_mesh("square:4")
    centres = mesh.points[mesh.cells].mean(axis=1)
    return fem.Mesh(mesh.points, mesh.cells, regions={"sand": is_sand(*centres.T)})


def values(axes):
    return [line.get_xydata() for line in axes.lines if line.get_label() == "_value"]


def guides(axes, word):
    return [line for line in axes.lines if word in (line.get_gid() or "")]


def test_a_curve_against_the_contrast_for_each_pattern_and_averaging():
    boards = [f"1 + {c}*(sin(4*pi*x)*sin(4*pi*y) > 0)" for c in (9, 99)]
    study = fem.study("square:4", coefficient=LAYERS + boards, averaging=["mean", "weighted"])
    figure = study.plot(against="contrast")
    (axes,) = figure.axes  # C_stab = C_qopt
    assert [curve[:, 0].tolist() for curve in values(axes)] == [[10, 1e4], [10, 100]] * 2
    assert values(axes)[2][1, 1] == pytest.approx(2.043, abs=1e-3)
    assert "1 + c*(x > 0.5)" in figure.legends[0].texts[0].get_text()
    assert "--averaging weighted" in str(study)


def test_labels_are_part_of_the_key_only_where_they_can_matter():
    left, low = labelled(lambda x, y: x < 0.5), labelled(lambda x, y: y < 0.25)

    def run(mesh, **options):
        return fem.study(mesh, results="r.jsonl", **options)

    first, second, again = (run(mesh, coefficient={"sand": 100}) for mesh in (left, low, left))
    assert (second.reused, again.reused) == (0, 1)
    assert first.rows[0]["c_qopt"] == again.rows[0]["c_qopt"] != second.rows[0]["c_qopt"]
    assert [run(mesh).reused for mesh in (left, low)] == [0, 1]
    assert [record["format_version"] for record in stored("r.jsonl")] == [2, 2, 1]


def test_problems_in_place_of_meshes_are_refined_and_told_apart():
    mesh = fem.read_mesh("square:2")
    problems = [fem.Poisson(mesh, np.where(np.arange(8) < 2, c, 1.0), "top") for c in (10, 100)]
    study = fem.study(problems, refinements=1, results="r.jsonl")
    direct = fem.CrouzeixRaviart(problems[1].refined()).method().constants()
    assert study.rows[3]["c_qopt"] == direct.c_qopt and len(stored("r.jsonl")) == 4
    assert len(values(study.plot(against="contrast").axes[0])) == 2


def test_a_matrix_is_one_coefficient_and_a_list_of_them_is_several():
    matrix = [[1, 0], [0, 100]]
    for given, count in ((matrix, 1), (np.array(matrix), 1), ([matrix, 2, matrix], 2)):
        rows = fem.study("square:2", coefficient=given).rows
        assert (len(rows), rows[0]["contrast"]) == (count, 100)


def test_lists_of_labelled_values_on_the_command_line(capfd):
    mesh = ROOT / "tests/data/dialects/named-groups.msh"
    words = "--neumann outlet --coefficient sand=1,100 --averaging Mean --json --csv t.csv"
    assert main(["study", str(mesh), *words.split()]) == 0
    assert json.loads(capfd.readouterr().out)["cases"][1]["c_qopt"] == pytest.approx(5.8042147007)
    with open("t.csv") as file:
        assert [row["coefficient"] for row in csv.DictReader(file)] == ["sand=1", "sand=100"]


def test_a_plot_against_the_penalty_shows_the_threshold():
    study = fem.study("square:4", space="dg", penalty=[100, 10], enrich=2)
    axes = study.plot(against="penalty").axes[0]
    assert values(axes)[0].tolist() == [
        [x["options"]["penalty"], x["c_stab"]] for x in study.rows[::-1]
    ]
    assert guides(axes, "threshold")[0].get_xdata()[0] == pytest.approx(2.964772)


def test_c_best_the_limit_and_reference_slopes():
    options = {"averaging": "mean", "best": True, "exact": "x*y*(1-x)*(1-y)"}
    study = fem.study("square:2", refinements=1, **options)
    c_qopt, error = study.plot(limit=True).axes
    assert guides(c_qopt, "limit")[0].get_ydata()[0] == pytest.approx(3 / np.sqrt(2))
    assert [line.get_ydata()[0] for line in guides(c_qopt, "best")] == [
        *study.rows[1]["bounds"]["c_best"]
    ]
    assert [text.get_text() for text in error.texts] == ["$h$"]


@pytest.mark.slow
def test_the_limit_of_stokes_flow_is_that_of_morley():
    figure = fem.study("square:2", problem="stokes", averaging="mean").plot(limit=True)
    morley = fem.limit("square", fem.Morley, "hct", "mean").c_qopt
    assert guides(figure.axes[0], "limit")[0].get_ydata()[0] == pytest.approx(morley)
    problem = fem.Stokes(fem.read_mesh("square:2"))
    with pytest.warns(UserWarning, match="keeps no problem"):
        fem.study({"square:2": problem}).plot(limit=True)


def test_no_limit_is_drawn_for_a_curve_that_has_another():
    with pytest.warns(UserWarning, match="choice of K_z"):
        figure = fem.study("square:2", refinements=1).plot(limit=True)
    assert not guides(figure.axes[0], "limit")
    problem = fem.Poisson(fem.read_mesh("square:2"), "1 + (x > 0.5)")
    with pytest.warns(UserWarning, match="keeps no problem"):
        fem.study({"square:2": problem}).plot(limit=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"coefficient": {"sand": 2}}, "no region"),
        ({"coefficient": [1, -1]}, "positive definite"),
        ({"coefficient": np.ones(8)}, "fem.Poisson"),
        ({"free": "left"}, "belongs to plates"),
        ({"space": "dg", "penalty": [0, 1]}, "positive"),
        ({"boundary_values": "exact"}, "--exact"),
    ],
)
def test_bad_problems_are_refused_before_anything_is_stored(options, cause):
    with pytest.raises(InputError, match=cause):
        fem.study("square:2", results="r.jsonl", **options)
    assert not Path("r.jsonl").exists()


def test_version_2_is_read_and_reused():
    Path("r.jsonl").write_bytes(VERSION_2.read_bytes())
    Path("own.py").write_text("def mean(S):\n    return S.operators('mean').smoother('paper')\n")
    assert "own.py:mean" in str(fem.Study.read("r.jsonl"))
    for mesh, options in (
        (labelled(lambda x, y: x < 0.5), {"coefficient": {"sand": 100}, "neumann": "y > 0.99"}),
        ("square:2", {"space": "c0ip", "poisson_ratio": 0.3, "free": "left"}),
        ("square:2", {"smoother": "own.py:mean"}),
    ):
        assert fem.study(mesh, results="r.jsonl", **options).reused == 1


def test_an_exact_solution_with_boundary_values_and_a_flux():
    options = {"exact": "cos(pi*x)*exp(y)", "neumann": "top", "results": "r.jsonl"}
    assert "--boundary-values" in fem.study("square:4", **options).failed[0]["failure"]
    coarse, fine = fem.study("square:4", refinements=1, boundary_values="exact", **options).rows
    assert 1 <= coarse["ratio"] <= coarse["c_qopt"]
    assert fine["best_order"] == pytest.approx(1, abs=0.05)


def test_a_plot_names_the_averaging_that_relaxed_uses(tmp_path):
    def title(coefficient):
        study = fem.study("square:2", smoother="relaxed", coefficient=coefficient)
        return study.plot(tmp_path / "plot.png", against="contrast").get_suptitle()

    assert "averaging weighted" in title([1, *LAYERS])
    assert "averaging mean" in title(2)


@pytest.mark.parametrize(("contrast", "has_order"), [(10, True), (100, False)])
def test_an_order_is_observed_only_between_problems_of_one_contrast(contrast, has_order):
    problems = [
        fem.Poisson(fem.read_mesh(name), f"1 + {c - 1}*(x > 0.5)")
        for name, c in (("square:2", 10), ("square:4", contrast))
    ]
    rows = fem.study(problems, exact="x*(1-x)*y*(1-y)").rows
    assert any("order" in row for row in rows) == has_order


@pytest.mark.parametrize(
    "other",
    [
        {"coefficient": 100},
        {"coefficient": "1 + 9*(x < 0.5)"},
        {"coefficient": "1 + 9*((x - 0.5)*(y - 0.5) < 0)"},
        {"coefficient": "1 + 9*((x - 0.5)*(y - 0.5) > 0)", "neumann": "top"},
    ],
)
def test_a_curve_holds_one_problem(other):
    problems = [
        fem.Poisson(fem.read_mesh(f"square:{n}"), **options)
        for options in ({"coefficient": "1 + 9*((x - 0.5)*(y - 0.5) > 0)"}, other)
        for n in (2, 4)
    ]
    fem.study(problems, exact="x*(1-x)*y*(1-y)", results="r.jsonl")
    rows = fem.Study.read("r.jsonl").rows
    expected = [math.log2(a["error"] / b["error"]) for a, b in (rows[:2], rows[2:])]
    assert [row.get("order") for row in rows[::2]] == [None, None]
    assert [row["order"] for row in rows[1::2]] == pytest.approx(expected)


def test_no_order_is_observed_between_domains():
    coarse, fine = fem.read_mesh("square:4"), fem.read_mesh("square:8")
    moved = fem.Mesh(fine.points + np.array([1, 0]), fine.cells)
    for second, has_order in ((fine, True), (moved, False)):
        rows = fem.study([coarse, second], exact="sin(pi*x)*sin(pi*y)").rows
        assert ("order" in rows[1]) == has_order


def test_a_table_names_the_element_and_the_problem_that_came_in_place_of_a_mesh():
    def space(problem):
        return fem.PolynomialSpace(problem, 1, fem.FiniteElement([fem.Dofs("faces")]), name="P1nc")

    problem = fem.Poisson(labelled(lambda x, y: x < 0.5), {"sand": 50}, "y > 0.99")
    fem.study(problem, space=space).write_latex("t.tex")
    text = Path("t.tex").read_text()
    for words in ("32 cells &", "element P1nc", "coefficient sand=50", r"neumann 25\% of", "nabla"):
        assert words in text
    assert "space space" not in text and "mesh 1" not in text
    plate = fem.Plate(fem.read_mesh("square:2"), 0.3, free=["left", "top"])
    assert "poisson_ratio 0.3, free [left,top], equation Δ²u = f" in str(
        fem.study(plate, space="morley")
    )


def test_a_plot_against_the_ratio_of_the_lame_constants():
    options = {"lame": [(1, 1), (200, 2)], "smoother": ["paper", "divergence"]}
    study = fem.study("square:1", neumann="top", results="r.jsonl", **options)
    assert [x[:, 0].tolist() for x in values(study.plot(against="lame").axes[0])] == [[1, 100]] * 2
    assert fem.study("square:1", neumann="top", lame=(200, 2), results="r.jsonl").reused == 1
    assert {record["format_version"] for record in stored("r.jsonl")} == {3}


def test_an_axis_that_no_case_has_is_named():
    with pytest.warns(UserWarning, match="empty.* lame"):
        fem.study("square:1", space="morley", poisson_ratio=[0.1, 0.3]).plot(against="lame")


def test_vector_problems_in_place_of_meshes_bring_their_own_smoother():
    mesh = fem.read_mesh("square:2")
    rows = fem.study([fem.Poisson(mesh), fem.Stokes(mesh)], results="r.jsonl").rows
    assert [row["options"]["smoother"] for row in rows] == ["paper", "divergence"]
    assert rows[0]["options"]["problem_hash"] != rows[1]["options"]["problem_hash"]
    assert rows[1]["dim"] == 9 and "inf-sup" in str(fem.Study.read("r.jsonl"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_undecided_check_is_a_note_and_no_failure():
    study = fem.study("square:2", space="dg", penalty=1e-300)
    study.write_csv("t.csv")
    (line,) = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert not study.failed and "undecided (" in str(study)
    assert "overconsistent" in line["undecided"] and line["delta"] == ""


def test_a_study_keeps_the_uncut_cells():
    quads = fem.read_mesh("quads:2")
    rows = fem.study(quads, space="rannacher-turek", refinements=1, coefficient=2).rows
    assert [(row["cells"], row["dim"]) for row in rows] == [(4, 4), (16, 24)]
    triangles = fem.study(fem.Mesh(quads.points, quads.cells)).rows
    assert triangles[0]["mesh_hash"] != rows[0]["mesh_hash"]


@pytest.mark.filterwarnings("ignore:some results were computed by")
def test_version_3_is_read_and_reused():
    Path("r.jsonl").write_bytes((ROOT / "tests/data/study-v3.jsonl").read_bytes())
    coarse, fine, body = fem.Study.read("r.jsonl").rows
    # p = x − 1/2 less its means on the cells of square:2
    errors = coarse["pressure_error"], 2 * fine["pressure_error"]
    assert errors == pytest.approx((72**-0.5, 72**-0.5))
    assert body["lame_ratio"] == pytest.approx(2 * 0.3 / (1 - 0.3))
    flow = {"exact": "[y, x]", "pressure": "x - 1/2", "boundary_values": "exact"}
    assert fem.study("square:2", problem="stokes", results="r.jsonl", **flow).reused == 1
    material = {"young": 1, "poisson_ratio": 0.3, "plane_stress": True, "neumann": "top"}
    assert fem.study("square:2", results="r.jsonl", **material).reused == 1


@pytest.mark.slow
def test_the_pressure_of_a_flow_converges():
    options = {"exact": "[y^2, x^2]", "pressure": "x*y", "boundary_values": "exact"}
    rows = fem.study("square:8", refinements=1, viscosity=0.01, **options).rows
    assert rows[1]["order"] == pytest.approx(1, abs=0.15)
    assert rows[1]["pressure_order"] == pytest.approx(1, abs=0.15)
