"""Section 2 of the paper in exact arithmetic, for small rational, algebraic or symbolic data."""

from .definitions import constants
from .result import ExactConstants

__all__ = ["ExactConstants", "constants"]
