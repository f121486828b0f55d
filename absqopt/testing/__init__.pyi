from .assertions import (
    assert_consistent,
    assert_galerkin,
    assert_overconsistent,
    assert_right_inverse,
)
from .strategies import random_methods, random_settings, random_smoothers

__all__ = [
    "assert_consistent",
    "assert_galerkin",
    "assert_overconsistent",
    "assert_right_inverse",
    "random_methods",
    "random_settings",
    "random_smoothers",
]
