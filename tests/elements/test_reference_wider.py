"""Coefficients, Neumann faces, interior penalty methods and bounds against reference values."""

import json
import math

import pytest

import fem
from tests.support import ROOT, named_mesh

CASES = json.loads((ROOT / "tests/data/reference-wider.json").read_text())["cases"]


def build(case, solver):
    options, mesh = dict(case["options"]), named_mesh(case["mesh"])
    kind = options.pop("space", "cr")
    options.pop("best", None)
    if kind == "morley":
        space = fem.Morley(mesh, solver=solver)
    elif kind == "c0ip":
        space = fem.C0InteriorPenalty(mesh, penalty=options.pop("penalty"), solver=solver)
    else:
        problem = fem.Poisson(mesh, options.pop("coefficient", None), options.pop("neumann", None))
        degree = options.pop("degree", 1)
        if kind == "dg":
            penalty = options.pop("penalty")
            space = fem.DiscontinuousGalerkin(problem, degree, penalty=penalty, solver=solver)
        else:
            basis = "full" if kind == "cr-full" else "local"
            space = fem.CrouzeixRaviart(problem, degree, basis=basis, solver=solver)
    return space, space.method(**options)


def label(case):
    return " ".join([case["mesh"], *(f"{k}={v}" for k, v in case["options"].items())])


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("case", CASES, ids=label)
def test_the_wider_reference(case, solver):
    space, method = build(case, solver)
    constants, expected = method.constants(), dict(case["expect"])
    found = dict(constants.bounds)
    if case["options"].get("best"):
        found["c_best"] = method.setting.best_constant()
    # The reference uses the same auxiliary spaces, so the ends agree as far as they are iterated.
    for name, ends in expected.pop("bounds", {}).items():
        assert tuple(found[name]) == pytest.approx(ends, rel=1e-8 if solver == "dense" else 1e-6)
    for name, value in expected.items():
        owner = space if name in ("dim", "penalty_threshold") else constants
        assert getattr(owner, name) == pytest.approx(math.inf if value is None else value, rel=1e-9)
