"""What the output recommends where C_qopt is infinite."""

import math
import re
from dataclasses import replace

import pytest

import fem
from fem.methods.options import MethodOptions
from fem.methods.report import report_on


def report(mesh, options, best=False):
    space = options.space_on(fem.read_mesh(mesh))
    return report_on(options, space, options.method_on(space), best, certify=False)[0]


@pytest.mark.parametrize(
    ("mesh", "options", "best", "first"),
    [
        ("quads:3", MethodOptions("wilson"), False, "conforming"),
        ("quads:3", MethodOptions("wilson"), True, "conforming"),
        ("square:2", MethodOptions("nilssen-tai-winther"), False, "projected"),
        ("square:3", MethodOptions(smoother="averaging"), False, "paper"),
        ("square:3", MethodOptions(smoother="averaging"), True, "projected"),
        ("square:2", MethodOptions(smoother="paper", problem="stokes"), False, "divergence"),
        ("square:2", MethodOptions(smoother="averaging", problem="stokes"), False, "divergence"),
    ],
)
def test_each_remedy_without_a_condition_works(mesh, options, best, first):
    advice = report(mesh, options, best).remarks[0]
    remedies = re.findall(r"--(smoother|form) (\w+)(?: or|$)", advice)
    assert remedies[0][1] == first and not (best and "only if" in advice)
    for name, value in remedies:
        assert report(mesh, replace(options, **{name: value})).constants.c_qopt < math.inf
