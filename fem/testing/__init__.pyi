from .assertions import assert_bounded, assert_invariant, assert_local, assert_right_inverse
from .strategies import random_meshes

__all__ = [
    "assert_bounded",
    "assert_invariant",
    "assert_local",
    "assert_right_inverse",
    "random_meshes",
]
