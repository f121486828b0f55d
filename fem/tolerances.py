"""Tolerances, each with its reason. Meshes, expressions, solving and limits have their own."""

# Problems

# A coefficient is compared with its values this far from the centre towards each corner. That is
# near enough to the corners to see a variation, and clear of a jump along the faces.
PROBE_REACH = 0.99
# A coefficient that changes by less than this inside a cell, relative to its size, is constant.
COEFFICIENT_VARIATION = 1e-9
# A matrix that comes from a product such as RDRᵀ is symmetric only to this relative error.
COEFFICIENT_ASYMMETRY = 1e-12
# The least ratio of a matrix's eigenvalues that rounding can tell from zero.
COEFFICIENT_DEFINITENESS = 1e-14
# Supports narrower than this share of their length lie on a line, about which a plate can turn.
COLLINEAR_SUPPORT = 1e-9
# How far, in barycentric coordinates, a vertex of a refinement may lie outside its parent cell.
NESTING = 1e-9

# Reference elements and assembly

# An entry this small beside the terms that formed it is what rounding leaves of a zero.
CANCELLED = 1e-14
# The conditions that define a reference element have singular values near 1 or near roundoff.
REFERENCE_RANK = 1e-11

# Spaces

# A shape function may differ by this much, relative to its size, from a polynomial of its degree.
POLYNOMIAL_FIT = 1e-9
# Normalised functionals or shape functions are dependent below the first singular value and
# independent above the second. Between the two, rounding does not tell.
DEPENDENT, INDEPENDENT = 1e-13, 1e-10
# Where rounding the stiffness matrix can change a norm by this share, it is singular in effect.
SINGULAR_ROUNDING = 1e-3
# For a given basis of a Crouzeix-Raviart space: the jump moments that count as zero, and the error
# with which it must reproduce the Lagrange basis. Both are relative to nodal values.
JUMP_MOMENT, REPRODUCTION = 1e-11, 1e-10

# A penalty threshold is a difference. Below this share of its terms it is zero.
ZERO_THRESHOLD = 1e-12
# A certificate tries these relative steps above it, until the form is definite beyond rounding.
CERTIFIED_THRESHOLD_WIDTHS = (1e-6, 3e-5, 1e-3)

# Smoothers

# In a local problem, a cosine between S and V below this is a right angle.
LOCAL_RIGHT_ANGLE = 1e-10
# Local matrices that agree so well differ only by the rounding of coordinates.
SAME_STAR = 1e-13
# A right inverse with a larger defect is corrected. The check's own tolerance is 1e-9.
UNCORRECTED_DEFECT = 1e-12

# For the position of a basis function: a degree of freedom vanishes if it is this small beside the
# coefficients on its cell.
VANISHING_DOF = 1e-9

# Plots and studies

# A point with a smaller barycentric coordinate lies on the rim of its cell.
ON_RIM = 1e-12
# Mesh sizes or constants that agree to this share are the same: no order, and no curve to scale.
SAME_VALUE = 1e-6

# The testing kit

# A facet of the lifted lattice's hull with a smaller slope is vertical, and so a flat cell.
FLAT_CELL = 1e-9
# A function vanishes on a cell where it is this small beside its largest coefficient.
OUTSIDE_SUPPORT = 1e-9
# A random function of S has more than this share of its norm in S ∩ V, unless that is {0}.
CONFORMING_SHARE = 1e-8
# A message leaves out the errors in moments that are this small beside the largest one, and prints
# a moment as 0 if it is this small beside the one it is compared with.
NEGLIGIBLE_MOMENT, SHOWN_AS_ZERO = 1e-4, 1e-12
