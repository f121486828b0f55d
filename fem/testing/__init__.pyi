from .assertions import (
    assert_bounded,
    assert_consistent,
    assert_divergence_preserving,
    assert_invariant,
    assert_local,
    assert_right_inverse,
)
from .problems import random_boundary_parts, random_coefficients, random_problems
from .strategies import random_meshes

__all__ = [
    "assert_bounded",
    "assert_consistent",
    "assert_divergence_preserving",
    "assert_invariant",
    "assert_local",
    "assert_right_inverse",
    "random_boundary_parts",
    "random_coefficients",
    "random_meshes",
    "random_problems",
]
