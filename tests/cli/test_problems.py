"""Problems and interior penalty methods on the command line."""

import json

import pytest
from scipy.io import savemat

import fem
from tests.support import ROOT, named_mesh

CASES = json.loads((ROOT / "tests/data/reference-wider.json").read_text())["cases"]
DIALECTS = ROOT / "tests/data/dialects"
EXPECTED = json.loads((DIALECTS / "expected.json").read_text())


def words(case):
    return [f"--{k}" if v is True else f"--{k}={v}" for k, v in case["options"].items()]


def marked(number, case):
    """The library's tests have every case, so a quick run takes every third."""
    marks = [pytest.mark.slow] if number % 3 else []
    return pytest.param(case, marks=marks, id=" ".join([case["mesh"], *words(case)]))


@pytest.mark.parametrize("case", [marked(*pair) for pair in enumerate(CASES)])
def test_the_wider_reference(case, record, tmp_path):
    name = case["mesh"]
    if ":" not in name:
        mesh, name = named_mesh(name), tmp_path / "mesh.mat"
        savemat(name, {"node": mesh.points, "elem": mesh.cells + 1})
    result, expected = record(name, *words(case)), dict(case["expect"])
    for constant, (lower, upper) in expected.pop("bounds", {}).items():
        low, high = result["bounds"][constant]
        assert low <= upper and lower <= high and high - low <= (upper - lower) * 1.2 + 1e-6
    for name, value in expected.items():
        assert result[name] == (None if value is None else pytest.approx(value, rel=1e-8))
    assert ("penalty_threshold" in result) == (result["options"]["form"] == "sip")


@pytest.mark.parametrize("name", [k for k, v in EXPECTED["files"].items() if "labels" in v])
def test_labels_of_files(name, record):
    result = record(DIALECTS / name, "--averaging=mean", *EXPECTED["files"][name]["labels"].split())
    assert {key: result[key] for key in ("dim", "c_qopt")} == pytest.approx(EXPECTED["with_labels"])


def test_the_default_penalty_is_twice_the_threshold(run, record):
    result = record("square:2", "--space", "DG")
    assert result["options"]["penalty"] == 2 * result["penalty_threshold"]
    for command in (["constants"], ["solve", "--load", "1"]):
        assert (
            f"{result['penalty_threshold']:.8f}"[:-1] in run(*command, "square:2", "--space=dg")[1]
        )
    assert "threshold" in record("square:2", "--space=dg", "--penalty=1")["warnings"][0]


def test_a_matrix_coefficient_is_a_squeezed_mesh(record):
    square = fem.read_mesh("square:4")
    squeezed = fem.CrouzeixRaviart(fem.Mesh(square.points / [1, 10], square.cells))
    for matrix in ("[[1,0],[0,100]]", "[[1, −0], [0, max(10^2, x)]]"):
        found = record("square:4", "--coefficient", matrix)["c_qopt"]
        assert found == pytest.approx(squeezed.method().constants().c_qopt, rel=1e-10)


def test_a_comparison_is_no_label(record):
    result = record("square:4", "--coefficient", "1+9999*(x>=0.5)", "--smoother", "Relaxed")
    assert result["options"]["averaging"] == "weighted" and result["c_qopt"] < 2.05


def test_the_options_of_the_release_are_reported_as_they_were(record):
    assert record("square:2", "--smoother", "relaxed")["options"] == {
        **{"space": "cr", "degree": None, "smoother": "relaxed", "averaging": "mean"},
        **{"form": "symmetric", "enrich": 4, "penalty": None, "sweeps": None},
    }


def test_a_plate_with_all_its_options(record):
    sides = ["--simply-supported", "left", "--simply-supported", "x>0.99", "--free", "top"]
    result = record("square:2", "--space", "Morley", "--poisson-ratio", "−0.3", *sides)
    plate = fem.Plate(fem.read_mesh("square:2"), -0.3, ["left", "right"], "top")
    assert result["c_qopt"] == pytest.approx(fem.Morley(plate).method().constants().c_qopt)


def test_values_that_start_with_a_minus(run):
    def probe(*words):
        return json.loads(run("solve", "lshape:2", "--json", *words)[1])["probes"][0]

    negative = probe("--load", "-hypot(x,y)", "--probe", "-0.4,0.3")
    assert negative == -probe("--load", "hypot(x,y)", "--probe", "−0.4,0.3") < 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--space morley --coefficient 2", "--coefficient belongs to the Poisson problem"),
        ("--space c0ip --neumann left", "--neumann belongs to the Poisson problem"),
        ("--poisson-ratio 0", "--poisson-ratio belongs to plates"),
        ("--space dg --free left", "--free belongs to plates"),
        ("--form sip", "symmetric, overconsistent"),
        ("--space dg --penalty 0", "positive"),
        ("--coefficient 1 --coefficient 2", "only a study"),
        ("--coefficient 1 --coefficient a=2", "either"),
        ("--coefficient sand=2", "no region 'sand'"),
        ("--coefficient -1", "positive definite"),
        ("--coefficient [[1,2],[3]]", "rectangular"),
        ("--coefficient=", "expression"),
        ("--neumann outlet", "left"),
        ("--neumann x>2", "selects no"),
    ],
)
def test_refusals(arguments, cause, run):
    status, out, err = run("constants", "square:2", *arguments.split())
    assert (status, out) == (2, "") and cause in err


@pytest.mark.parametrize(
    ("options", "name", "equation"),
    [
        ((), "poisson", "−div(κ∇u) = f"),
        (("--space", "Morley", "--problem", "Plate"), "plate", "Δ²u"),
    ],
)
def test_every_report_names_its_equation(options, name, equation, run, record):
    found = record("square:1", *options)
    assert found["problem"] == name and equation in found["equation"]
    for command in (["constants"], ["solve", "--load", 1]):
        assert equation in run(*command, "square:1", *options)[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--problem plate", "the space cr is not offered for plates; use morley"),
        ("--problem stokes --space dg", "dg is not offered for Stokes flow"),
        ("--lame 1,1 --viscosity 2", "do not all belong to the same problem"),
        ("--lame 1", "not a pair"),
        ("--problem heat", "poisson, plate"),
        ("--problem poisson --free top", "--free belongs to plates, not to the Poisson problem"),
    ],
)
def test_a_problem_that_does_not_fit_is_refused_by_name(options, cause, run):
    status, _, err = run("constants", "square:1", *options.split())
    assert status == 2 and cause in err


def test_an_infinite_constant_comes_with_what_to_try(record):
    (remark,) = record("square:2", "--smoother", "averaging")["remarks"]
    assert "no right inverse" in remark and "--smoother paper" in remark


@pytest.mark.parametrize("space", ["wilson", "Nilssen-Tai-Winther"])
def test_the_remedies_for_an_element_without_a_right_inverse_work(space, record):
    mesh = "quads:2" if space == "wilson" else "square:3"
    found = record(mesh, "--space", space)
    assert found["c_qopt"] is None
    assert "--smoother projected" in found["remarks"][0] and "conforming" in found["remarks"][0]
    assert record(mesh, "--space", space, "--form", "conforming")["bounds"]["c_qopt"][1] < 3


def test_a_space_for_simplices_runs_on_the_cut_mesh_with_a_note(record):
    cut, whole = (record("quads:2", "--space", space) for space in ("cr", "rannacher-turek"))
    assert (cut["cells"], whole["warnings"]) == (4, []) and "4 quadrilaterals" in cut["warnings"][0]
    assert cut["dim"] == record("crisscross:2")["dim"]


def test_stokes_flow_has_morleys_constant_and_figures_of_its_own(record):
    flow = record("square:2", "--viscosity", "1e-3")
    plate = record("square:2", "--space", "morley", "--smoother", "hct")
    assert (flow["problem"], flow["dim"]) == ("stokes", plate["dim"])
    assert flow["c_qopt"] == pytest.approx(plate["c_qopt"], rel=1e-9)
    assert 0 < flow["inf_sup"] < 1 < flow["c_stab"] <= flow["smoother_norm"]
    assert flow["checks"]["divergence"]["outcome"] == "holds"


def test_both_ways_to_give_a_material_agree(record):
    young = record("square:1", "--young", "2.5", "--poisson-ratio", "0.25", "--neumann", "top")
    lame = record("square:1", "--problem", "elasticity", "--neumann", "top")
    assert young["c_stab"] == pytest.approx(lame["c_stab"], rel=1e-9)


def test_an_undecided_check_is_shown_as_such(run, record):
    arguments = "square:2", "--space", "dg", "--penalty", "1e-300"
    found = record(*arguments)
    check = found["checks"]["overconsistent"]
    assert (check["outcome"], check["holds"]) == ("undecided", False)
    assert {"c_qopt", "delta"} <= found["bounds"].keys()
    assert "undecided" in run("constants", *arguments)[1]


@pytest.mark.slow
def test_a_large_mesh_gets_the_advice_without_a_second_run(record):
    (remark,) = record("square:34", "--coefficient", "1 + 9999*(x > 0.5)")["remarks"]
    assert remark.endswith("try --averaging weighted")


def test_labels_come_from_the_array_that_is_named(record, run, tmp_path):
    path = tmp_path / "two.vtk"
    path.write_text(
        "# vtk DataFile Version 3.0\ntwo\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 double\n"
        "0 0 0 1 0 0 1 1 0 0 1 0\nCELLS 2 8\n3 0 1 2\n3 0 2 3\nCELL_TYPES 2\n5 5\n"
        "CELL_DATA 2\nSCALARS zebra int 1\nLOOKUP_TABLE default\n7 8\n"
    )
    found = record(path, "--labels", "zebra", "--coefficient", "7=9")
    expected = record("square:1", "--coefficient", "1 + 8*(x > y)")
    assert found["c_qopt"] == pytest.approx(expected["c_qopt"])
    rows = fem.study([path, "square:1"], labels="zebra").rows
    assert rows[0]["c_qopt"] == pytest.approx(rows[1]["c_qopt"])
