import math

import pytest

from tests.support import REFERENCE, named_space


def label(case):
    return "-".join([case["mesh"], *map(str, case["options"].values())])


@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("case", REFERENCE["cases"], ids=label)
def test_reference_case(case, solver):
    options, expected = dict(case["options"]), dict(case["expect"])
    space = named_space(
        case["mesh"], options.pop("space"), options.pop("degree", None), solver=solver
    )
    constants = space.method(**options).constants()
    assert space.dim == expected.pop("dim")
    for name, value in expected.items():
        assert getattr(constants, name) == pytest.approx(
            math.inf if value is None else value, rel=1e-8
        )
    assert not constants.bounds
