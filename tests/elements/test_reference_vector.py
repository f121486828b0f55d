"""Stokes flow and elasticity against a separate dense evaluation of the definitions."""

import json
import math

import pytest

import fem
from tests.support import ROOT, named_mesh

CASES = json.loads((ROOT / "tests/data/reference-vector.json").read_text())["cases"]


def method_of(mesh, problem, degree=1, neumann=None, lame=None, penalty=None, best=None, **options):
    if problem == "stokes":
        return fem.CrouzeixRaviart(fem.Stokes(mesh, neumann=neumann), degree).method(**options)
    problem = fem.Elasticity(mesh, json.loads(f"[{lame}]"), neumann)
    return fem.CrouzeixRaviart(problem, degree, penalty=penalty).method(**options)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=str(number), marks=() if number % 7 == 0 else pytest.mark.slow)
        for number, case in enumerate(CASES)
    ],
)
@pytest.mark.filterwarnings("ignore:.*about 1e-08. large terms")  # λ/μ = 10⁶ costs six digits
def test_reference_case(case):
    method, expected = method_of(named_mesh(case["mesh"]), **case["options"]), dict(case["expect"])
    constants = method.constants()
    found, bounds = {"dim": method.setting.S.dim, **vars(constants)}, dict(constants.bounds)
    if "best" in case["options"]:
        bounds["c_best"] = method.setting.best_constant()
    if "inf_sup" in expected:
        found |= {"inf_sup": method.inf_sup(), "smoother_norm": method.smoother_norm()}
        found["divergence_defect"] = method.check_divergence().defect
    assert bounds.keys() == expected.get("bounds", {}).keys()
    for name, (lower, upper) in expected.pop("bounds", {}).items():
        assert bounds[name].lower <= upper * (1 + 1e-9) and lower * (1 - 1e-9) <= bounds[name].upper
        assert bounds[name].upper - bounds[name].lower <= 1.2 * (upper - lower) + 1e-6 * upper
    for name, value in expected.items():
        value = math.inf if value is None else value
        assert found[name] == pytest.approx(value, rel=1e-8, abs=1e-11), name
