import json
import re

import pytest

from fem.cli import main


def solved(capsys, *arguments):
    assert main(["solve", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_classical_method_with_a_neumann_side(capsys):
    options = ["--neumann", "x < 0.001", "--exact", "cos(pi*x)*cos(pi*y)", "--classical"]
    record = solved(capsys, "square:16", *options, "--boundary-values", "exact")
    assert record["error"] == pytest.approx(0.16224647, abs=1e-8)


@pytest.mark.parametrize(
    "method",
    [[], ["--space", "dg"], ["--space", "dg", "--classical", "--form", "nip", "--penalty", "3"]],
)
def test_values_and_a_flux_through_two_layers(capsys, method):
    # u' is 4 where κ = 1, and 1 where κ = 4.
    problem = ["--coefficient", "1 + 3*(x > 0.5)", "--neumann", "x > 0.001"]
    data = ["--boundary-values", "-1", "--flux", "4*(x > 1 - 1e-12)", "--probe", "0.9,0.3"]
    record = solved(capsys, "square:4", *method, *problem, *data)
    assert [*record["probes"], record["energy"]] == pytest.approx([1.4, 10], rel=1e-9)


def test_a_plate_takes_its_slopes_from_the_boundary_values(capsys):
    options = ["--space", "morley", "--free", "x > 0.001", "--boundary-values", "1 + 2*x"]
    assert solved(capsys, "square:2", *options, "--probe", "1,1")["probes"] == pytest.approx([3])


def test_a_flow_with_a_jumping_pressure(capsys):
    flow = ["square:2", "--viscosity", "1e-3", "--exact", "[x, -y]", "--boundary-values", "exact"]
    record = solved(capsys, *flow, "--pressure", "x > 0.25", "--probe", "0.9,0.3")
    assert (record["problem"], record["dim"], record["ratio"]) == ("stokes", 9, None)
    assert record["probes"] == [pytest.approx([0.9, -0.3])] and record["error"] < 1e-10
    # Four cells of area 1/8 are cut in the ratio 1 : 3, and P is the mean on each.
    assert record["pressure_error"] ** 2 == pytest.approx(4 / 8 * 3 / 16)
    assert record["pressure_probes"] == pytest.approx([0.25])
    assert main(["solve", *flow, "--probe", "0.5,0.25"]) == 0
    assert re.search(r"U\(0.5, 0.25\) +\[0.50+, -0.250+\]", capsys.readouterr().out)


def test_a_body_under_a_traction(capsys):
    body = ["--young", "2", "--poisson-ratio", "0", "--neumann", "x > 0.001"]
    record = solved(capsys, "square:2", *body, "--flux", "[x > 1 - 1e-12, 0]", "--probe", "1,1")
    assert record["probes"] == [pytest.approx([0.5, 0], abs=1e-9)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--problem", "stokes", "--load", "[x, y, 1]"], "length 2 here"),
        (["--problem", "stokes", "--boundary-values", "[x, y]"], "net flux"),
        (["--problem", "stokes", "--load", "0", "--pressure", "x"], "belongs to the velocity"),
        (["--problem", "elasticity", "--exact", "0", "--pressure", "x"], "has no pressure"),
        (["--load", "[x, y]"], "a scalar here"),
        (["--exact", "x"], "--boundary-values"),
        (["--exact", "x", "--boundary-values", "y"], "u = g"),
        (["--load", "1", "--boundary-values", "exact"], "--exact, which is not given"),
        (["--flux", "1"], "needs a Neumann face"),
        (["--exact", "x", "--flux", "1", "--neumann", "top"], "derives the load and the flux"),
        (["--load", "1", "--classical", "--penalty", "1"], "does not apply to --classical"),
    ],
)
def test_refusals(capsys, arguments, cause):
    assert main(["solve", "square:2", *arguments]) == 2
    assert cause in capsys.readouterr().err
