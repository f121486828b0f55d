"""The tolerances of meshes. All are relative, so units and grading do not matter."""

import numpy as np

EPSILON = float(np.finfo(float).eps)
# A length below this many roundings of the coordinates counts as zero.
ROUNDINGS = 8
# An edge is halved only if it is longer than this many of those least lengths.
SHORTEST_EDGE = 16
# Products of a few lengths between these two neither overflow nor underflow.
SHORTEST_LENGTH, LONGEST_LENGTH = 1e-50, 1e50

# The height of a cell over its diameter. Below the first, its gradients have hardly a digit left.
# Below the second they have lost half their digits.
FLAT = 1e-12
NEARLY_FLAT = 1e-7

# A gap over the smallest height of the cells beside it. Below the first it counts as no gap. Below
# the second it is real, but may well come from coordinates that were typed with a few digits.
TOUCHING = 1e-4
NARROW = 1e-2

# The range of a coordinate over the extent of the mesh, below which the coordinate is constant.
CONSTANT_COORDINATE = 1e-9
# The distance of a point from the plane of a mesh over its extent. Text keeps as few as six digits.
BULGE = 1e-4
# The slope s of a cell against that plane. Projecting the cell changes its lengths by s² / 2.
HARMLESS_SLOPE = 1e-5
LARGEST_SLOPE = 1e-2
# The decimals to which two axes are compared when both are about as close to a tilted plane.
AXIS_DECIMALS = 6

# How far below zero the barycentric coordinates of a point may be in a cell that contains it.
INSIDE = 1e-10
# Boxes grow by this share in a search, so that rounding loses no simplex that touches them.
BOX_MARGIN = 1e-12

# Lengths or shape coefficients this close are equal: those of congruent cells differ by the
# rounding of the coordinates, and must not be told apart by it.
CONGRUENT = 1e-6
# A cell whose shape coefficient is this close to γ attains it to all digits that are printed.
ATTAINS_GAMMA = 1e-12
