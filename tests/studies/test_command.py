"""`absqopt study`."""

import json
from pathlib import Path

import pytest

import fem
from fem.cli import main
from tests.studies.helpers import reference, stored, write_mesh


@pytest.fixture
def command(capsys):
    return lambda line: (main(["study", *line.split()]), *capsys.readouterr())


@pytest.mark.slow
def test_lists_may_be_split_repeated_and_plural(command):
    status, out, err = command("square:4 --degree 1,2 --degrees 3 --forms symmetric --json")
    expected = [reference("square:4", degree=p)["c_qopt"] for p in (1, 2, 3)]
    assert [case["c_qopt"] for case in json.loads(out)["cases"]] == pytest.approx(expected)
    assert (status, err) == (0, "")
    status, out, err = command("square:4 --degree 2,4")
    assert "2.5255679" in out and "1 of 2 cases are from absqopt-study.jsonl" in err
    assert len(stored("absqopt-study.jsonl")) == 4


@pytest.mark.slow
def test_a_failure_gives_status_1_and_all_outputs(command):
    status, out, err = command(
        "square:2 --smoother paper,averaging --form symmetric,conforming --best --json "
        "--csv t.csv --latex t.tex --plot t.pdf --against p"
    )
    _, bounded, infinite, failed = json.loads(out)["cases"]
    assert status == 1 and "1 of 4 cases failed" in err
    assert bounded["bounds"]["c_best"] == pytest.approx([1.554514, 1.586329], abs=1e-6)
    assert infinite["c_qopt"] is None and "c_qopt" not in failed
    assert "degenerate" in Path("t.csv").read_text() and "failed (" in Path("t.tex").read_text()
    assert Path("t.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_a_warning_of_a_worker_is_printed_and_stored(command, doubtful):
    status, out, err = command(f"square:2 --smoother {doubtful} --json")
    assert json.loads(out)["cases"][0]["warnings"] == ["few digits are right"]
    assert status == 0 and "few digits" in err


@pytest.mark.slow
def test_mesh_options_apply(command):
    Path("seam.off").write_text(
        "OFF\n6 2 0\n0 0 0\n1 0 0\n0 1 0\n1 0 0\n1 1 0\n0 1 0\n3 0 1 2\n3 3 4 5\n"
    )
    assert command("seam.off")[0] == 2
    assert json.loads(command("seam.off --merge-points --json")[1])["cases"][0]["dim"] == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("missing.msh", "no such file"),
        ("--degree 1,x", "1,x"),
        ("--degree 1,0", "at least 1"),
        ("--smoother paper,papr", "papr"),
        ("--averaging mean,", "averaging ''"),
        ("--form symetric", "symetric"),
        ("--space rt", "rt"),
        ("--refinements -1", "refinements"),
        ("--exact sinn(x)", "sinn"),
        ("--jobs 0", "jobs"),
        ("--csv missing/t.csv", "cannot write"),
        ("--latex .", "not a regular file"),
        ("--results missing/r.jsonl", "cannot write"),
        ("--results .", "not a regular file"),
        ("--plot t.txt", "png"),
        ("--against p", "--plot"),
        ("--csv absqopt-study.jsonl", "both"),
        ("--latex ./m.off", "both"),
    ],
)
def test_refusals_come_before_any_work(command, line, cause, tmp_path):
    write_mesh("m.off", fem.read_mesh("square:2"))
    status, out, err = command(f"m.off {line}")
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert [path.name for path in tmp_path.iterdir()] == ["m.off"]
