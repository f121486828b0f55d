"""Strategies and comparisons that the tests of section 2 share."""

import math

from hypothesis import settings
from hypothesis import strategies as st
from pytest import approx

from absqopt.testing import random_methods, random_settings

NAMES = ("c_stab", "c_qopt", "delta", "cond_b_e")
KINDS = ("right_inverse", "overconsistent", "consistent", "inconsistent")
ACUTE = st.floats(0.05, math.pi / 2 - 0.05)
# With right angles S ∩ V^⊥ ≠ {0}, and V may be smaller than S or lie in it.
ANY_SETTING = random_settings(angles=st.lists(ACUTE | st.just(math.pi / 2), max_size=4))
ANY_METHOD = random_methods(settings=ANY_SETTING)
QUASI_OPTIMAL = st.one_of([random_methods(kind, ANY_SETTING) for kind in KINDS[2::-1]])
# Shares of the profile's examples: there are many properties, and meshes and solvers cost more.
half = settings(max_examples=settings().max_examples // 2)
fewer = settings(max_examples=settings().max_examples // 3)


def close(expected, digits=9):
    return approx(expected, rel=10.0**-digits, abs=10.0**-digits)


def values(constants):
    return {name: getattr(constants, name) for name in NAMES}


def verdicts(method):
    checks = {
        "right inverse": method.check_right_inverse(),
        "overconsistent": method.check_overconsistency(),
        "consistent": method.check_consistency(),
        "galerkin": method.check_galerkin(),
        "right inverse exists": method.setting.check_right_inverse_exists(),
        **method.check_nondegeneracy(),
    }
    return {name: check.holds for name, check in checks.items()}
