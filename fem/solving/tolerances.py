"""The tolerances of loads, exact solutions and errors. Those of quadrature are in its package."""

# U inherits the error of a load that is given by derivatives, beside a discretisation error that
# may be tiny. In 2D further digits are cheap.
DERIVATIVE_LOAD_TOLERANCE_2D = 1e-12

# The checks that data has finite energy need few digits, and warn only if they have hardly any.
FINITE_ENERGY_TOLERANCE, CHECK_DOUBTFUL = 1e-7, 1e-2

# Relative defects of an exact solution below NEGLIGIBLE are rounding. Up to REFUSED they may come
# from a mesh file with few digits, and are warned of.
NEGLIGIBLE, REFUSED = 1e-9, 1e-6

# The norms of u only give its size, so their errors may be this many times those of the defects.
SIZE_SLACK = 1e6

# Data that is this many times its change over a step from the boundary has levelled off there.
LEVEL = 10

# The relative rounding error in sums of data, when a density is compared with the load of u.
SUM_NOISE = 1e-11

# The share of the pressure, over the viscosity, that rounding leaves in the gradient of a velocity.
PRESSURE_NOISE = 1e-14

# In multiples of the rounding level, the best errors that give no ratio and a doubtful one.
UNDEFINED_RATIO, DOUBTFUL_RATIO = 10, 1000

# Data on the boundary that is below this share of its size inside needs no relative accuracy. It
# may be nothing but rounding, as sin(πx) is at x = 1.
BOUNDARY_NOISE_SCALE = 1e-2

# Data that changes by this share between the boundary and a point just inside has a jump there.
JUMP_AT_BOUNDARY = 1e-3

# A solution that varies by less than the first share of its size has derivatives with fewer than
# eight digits. Below the second, and with constant boundary values, it is that constant.
SMALL_VARIATION, NO_VARIATION = 1e-5, 1e-10

# Rounding the values of a solution on tiny cells may change it by this share without a warning.
TINY_CELL_NOISE = 1e-7

# Where boundary moments cannot all be matched, edges below this share of the longest take less of
# the misfit, in proportion to their length. A floor keeps the least squares problem well-posed.
SHORT_EDGE, LEAST_MISFIT_SHARE = 1 / 20, 1e-3

# Normal equations of unit columns are shifted by this much, so that a kernel does no harm.
# Iterative refinement takes the shift out again, until the fit changes by less than the tolerance.
LEAST_SQUARES_SHIFT, LEAST_SQUARES_TOLERANCE = 1e-13, 1e-12

# A column of a least squares problem that is this small beside its factors is rounding noise.
LEAST_SQUARES_NOISE = 1e-11
