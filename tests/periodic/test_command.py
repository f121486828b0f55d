"""absqopt limit."""

import json
import math

import pytest

from fem.cli import main

TILE = "OFF\n4 2 0\n0 0 0\n2 0 0\n0 2 0\n2 2 0\n3 0 1 3\n3 0 3 2\n"
OWN = """
import fem

def space(problem):
    return fem.PolynomialSpace(problem, 1, fem.FiniteElement([fem.Dofs("faces")]))

def smoother(space):
    return space.operators("mean").E_p
"""


@pytest.fixture
def record(capsys):
    def call(command, *arguments):
        assert main([command, *map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return call


def test_json_has_the_keys_of_constants(record):
    ours, theirs = record("limit", "square:16"), record("constants", "square:2")
    assert ours.keys() >= theirs.keys() and ours["options"] == theirs["options"]
    assert ours["c_qopt"] == pytest.approx(3.7769011164, abs=1e-10)
    assert sorted(map(abs, ours["wave_vector"])) == pytest.approx([0, math.pi], abs=1e-5)
    assert (ours["dim"], ours["direction"], ours["delta"]) == (3, None, 0)
    infinite = record("limit", "square", "--smoother", "bubble")
    assert infinite["c_qopt"] is infinite["wave_vector"] is infinite["direction"] is None


def test_own_tile_space_and_smoother(record, tmp_path):
    (tmp_path / "tile.off").write_text(TILE)
    (own := tmp_path / "own.py").write_text(OWN)
    options = ["--space", f"{own}:space", "--smoother", f"{own}:smoother", "--coefficient", 3]
    found = record("limit", tmp_path / "tile.off", *options, "--period", "2,0", "--period", "-2,2")
    assert found["c_qopt"] == pytest.approx(3 / math.sqrt(2), rel=1e-11)


@pytest.mark.slow
def test_interior_penalty_with_bounds(record):
    found = record("limit", "square", "--space", "dg", "--penalty", 10, "--best", "--enrich", 2)
    assert found["bounds"]["c_qopt"][0] == found["c_qopt"] and found["c_best"] is None
    assert 0 < found["penalty_threshold"] < 3.01 and found["options"]["form"] == "sip"


@pytest.mark.parametrize(
    "arguments",
    [
        ["square", "--space", "morley", "--poisson-ratio", "0.3"],
        pytest.param(["cube"], marks=pytest.mark.slow),
        pytest.param(["square", "--smoother", "bubble"], marks=pytest.mark.slow),
    ],
)
def test_text_and_picture(arguments, capsys, tmp_path):
    assert main(["limit", *arguments, "--plot", str(tmp_path / "limit.png")]) == 0
    text = capsys.readouterr().out
    assert ("worst wave" in text) == ("bubble" not in arguments) and "the boundary can add" in text
    assert (tmp_path / "limit.png").read_bytes().startswith(b"\x89PNG")


def test_refusals(capsys):
    assert main(["limit", "square", "--smoother", "optimal"]) == 2
    assert "not local" in capsys.readouterr().err
    assert main(["limit", "square", "--plot", "limit.txt"]) == 2
