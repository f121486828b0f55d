"""What a study computes, and what it refuses."""

import inspect
import math
import os

import numpy as np
import pytest

import fem
from absqopt import AccuracyWarning, InputError
from fem.methods.option_table import OPTIONS
from tests.studies.helpers import reference, watched

SINES = "sin(pi*x)*sin(pi*y)"


def test_lists_give_every_distinct_method_with_its_reference_values():
    study = fem.study(
        ["square:2", "square:4"],
        smoother=["paper", "bubble", "paper"],
        averaging=["simplified", "mean"],
    )
    methods = [{}, {"averaging": "mean"}, {"smoother": "bubble"}]
    expected = [reference(mesh, **x) for x in methods for mesh in ("square:2", "square:4")]
    for row, values in zip(study.rows, expected, strict=True):
        assert {name: row[name] for name in values} == pytest.approx(values, rel=1e-9)


def test_refinement_gives_the_finer_member_of_the_family():
    rows = fem.study("square:2", refinements=1, space="morley", averaging="mean").rows
    for row, mesh in zip(rows, ["square:2", "square:4"], strict=True):
        expected = reference(mesh, space="morley", averaging="mean")
        assert row["c_qopt"] == pytest.approx(expected["c_qopt"], rel=1e-9)
    assert [row["h"] for row in rows] == pytest.approx([2**0.5 / 2, 2**0.5 / 4])


def test_bounds_are_those_of_the_dense_prototype():
    (row,) = fem.study("square:2", form="conforming", enrich=8, best=True, certify=True).rows
    assert row["bounds"]["c_qopt"] == pytest.approx((1.243697, 1.244563), abs=1e-6)
    assert row["bounds"]["c_best"] == pytest.approx((1.568917, 1.571368), abs=1e-6)
    assert row["bounds"]["c_stab"].lower < 1 < row["bounds"]["c_stab"].upper


def test_penalty_and_sweeps_go_to_the_methods_that_take_them():
    study = fem.study(
        "square:2",
        smoother=["paper", "relaxed"],
        form=["symmetric", "overconsistent"],
        penalty=3,
        sweeps=0,
    )
    penalised, paper, _, unrelaxed = (row["c_stab"] for row in study.rows)
    assert penalised < 0.99 * paper
    assert paper == pytest.approx(reference("square:2")["c_stab"])
    assert unrelaxed == pytest.approx(reference("square:2", averaging="mean")["c_stab"])


def test_constants_grow_like_gamma_on_a_degenerating_family():
    mild, severe = fem.study(["squeezed:4:10", "squeezed:4:100"]).rows
    growth = math.log(severe["c_qopt"] / mild["c_qopt"], severe["gamma"] / mild["gamma"])
    assert growth == pytest.approx(1, abs=0.05)


def test_observed_orders_are_the_degrees():
    rows = fem.study("square:4", refinements=1, degree=[1, 2], exact=SINES).rows
    assert ["order" in row for row in rows] == [False, True, False, True]
    assert [row["best_order"] for row in rows[1::2]] == pytest.approx([1, 2], abs=0.1)
    assert [row["order"] for row in rows[1::2]] == pytest.approx([1, 2], abs=0.2)
    assert all(1 <= row["ratio"] <= row["c_qopt"] for row in rows)


def test_orders_follow_one_family_in_any_order_and_with_any_steps():
    fine, other, coarse = fem.study(["square:9", "crisscross:4", "square:3"], exact=SINES).rows
    assert fine["order"] == pytest.approx(math.log(coarse["error"] / fine["error"], 3))
    assert "order" not in other and "order" not in coarse


def test_rounding_errors_have_no_order_and_no_ratio():
    _, fine = fem.study("square:1", refinements=1, degree=4, exact="x*(1-x)*y*(1-y)").rows
    assert fine["error"] < 1e-10
    assert not {"order", "best_order", "ratio"} & set(fine)


def test_a_level_over_the_memory_limit_is_refused_before_the_start(monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.001")
    assert not fem.study("square:2", refinements=1).failed
    with pytest.raises(InputError, match=r"square:2 refined 3 times: .* --max-memory"):
        fem.study("square:2", refinements=6, results="r.jsonl")
    assert os.path.getsize("r.jsonl") == 0


def test_an_unforeseen_error_fails_only_its_case():
    first, second = fem.study(watched("square:1", lambda level: 1 / level), refinements=1).rows
    assert first["failure"].startswith("ZeroDivisionError") and second["dim"] == 8


def test_a_warning_names_its_case_and_comes_again_on_resuming(doubtful):
    for reused in (0, 1):
        with pytest.warns(AccuracyWarning, match=r"square:2 \(.*degree 1.*\): few digits"):
            assert fem.study("square:2", results="r.jsonl", smoother=doubtful).reused == reused


def test_a_note_is_not_taken_for_a_doubt_about_the_accuracy():
    for reused in (0, 1):
        with pytest.warns(fem.MeshWarning, match="quads:2: .* on simplices") as caught:
            study = fem.study("quads:2", degree=[1, 2], results="r.jsonl")
        assert (len(caught), study.reused) == (1, 2 * reused)
        assert "note (1)" in str(study) and "warning" not in str(study)
    legend = study.plot("plot.png").legends[0].texts
    assert [text.get_text() for text in legend] == ["degree 1", "degree 2"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"meshes": []}, "at least one mesh"),
        ({"meshes": np.zeros((3, 2))}, "ndarray"),
        ({"degree": []}, "at least one degree"),
        ({"degree": [1, 2.5]}, "2.5"),
        ({"space": "morley", "degree": 2}, "no degree"),
        ({"space": "morley", "smoother": "bubble"}, "bubble"),
        ({"sweeps": 1}, "relaxed"),
        ({"penalty": 1, "form": "conforming"}, "symmetric"),
        ({"penalty": math.nan}, "finite"),
        ({"refinements": 10**9}, "memory"),
        ({"exact": math.sin}, "expression"),
        ({"exact": "x*z"}, "2D"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:0"}, "not both"),
        ({"scheduler": ""}, "address"),
    ],
)
def test_refusals_come_before_any_file(options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        fem.study(**{"meshes": "square:2", "results": "r.jsonl"} | options)
    assert not list(tmp_path.iterdir())


def test_a_list_of_spaces_gives_each_the_values_that_fit_it():
    spaces = ["cr", "gauss-legendre", "dg", "morley"]
    rows = fem.study("square:2", space=spaces, degree=[1, 2], form=["symmetric", "nip"]).rows
    assert [tuple(row["options"][k] for k in ("space", "degree", "form")) for row in rows] == [
        *(("cr", p, "symmetric") for p in (1, 2)),
        *(("dg", p, form) for p in (1, 2) for form in ("symmetric", "nip")),
        ("morley", None, "symmetric"),
    ]
    assert rows[0]["c_qopt"] == pytest.approx(reference("square:2")["c_qopt"])
    assert [row["problem"] for row in rows[-2:]] == ["poisson", "plate"]
    with pytest.raises(InputError, match="nip"):
        fem.study("square:2", space=["cr", "morley"], form="nip")


def test_naming_the_implied_problem_finds_the_stored_case():
    for space, problem in (("cr", "poisson"), ("morley", "plate")):
        fem.study("square:1", space=space, results="r.jsonl")
        assert fem.study("square:1", space=space, problem=problem, results="r.jsonl").reused == 1


def test_a_study_takes_every_option_of_the_table():
    assert set(OPTIONS) <= set(inspect.signature(fem.study).parameters)
