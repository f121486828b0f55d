"""The thresholds of interval arithmetic on expressions."""

# A function is tame on an interval that is at most this many times as long as its own scale: 1 for
# exp and sin, the distance to the nearest singularity for log and powers. Quadrature rules of
# degree 7 and 10 have points all over such a function, and differ until it is resolved.
TAME_WIDTH = 8

# On such an interval no slope exceeds the mean slope by more than this factor.
SLOPE_RATIO = 32

# Directions whose unit vectors agree to this many digits differ by rounding only.
DIRECTION_DIGITS = 16
