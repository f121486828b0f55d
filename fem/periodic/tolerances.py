"""The tolerances of the Fourier analysis, each with its reason."""

# Tiles

# Vertices on opposite sides are the same if they differ by this share of the least height of a
# cell. Files keep six digits or more.
SAME_VERTEX = 1e-4
# Unit normals that differ by less belong to one side of a tile.
SAME_NORMAL = 1e-4
# Cells of a refinement, or coefficients, that differ by less are copies of each other.
SAME_COPY = 1e-9

# Stencils

# The least relative error that is assumed of a stencil: a few roundings.
LEAST_ROUNDING = 1e-15
# A smaller share of a function is a tail that rounding left. It is cut off, and counts as error.
TAIL = 1e-10
# A shifted stencil may differ by this share. The difference counts as error.
INVARIANCE = 1e-8
# A function whose squared sine to S is smaller lies in S. The next ones are above 1e-6.
SQUARED_SINE_IN_SPACE = 1e-11

# Symbols

# A singular value is zero unless it exceeds the estimate of its error by this factor.
RANK_MARGIN = 300
# A negative power of |θ| is there if its coefficient exceeds the estimate of its error this much.
POLE_MARGIN = 1e5
# With a least eigenvalue above this, in an orthonormal basis, a form is safe to divide by.
CLEARLY_DEFINITE = 0.1

# The search for the supremum

# Values with a larger relative error play no part.
TRUSTED = 1e-4
# Relative accuracies at which the search stops: for all starts, and for the best of them.
ROUGH, FINE = 1e-4, 1e-13
# Bounds are printed with eight digits, so their search stops earlier.
FINE_FOR_BOUNDS = 1e-10
# A rough maximum within this share of the best one may still overtake it.
CONTENDER = 3e-3
# A maximum is a pole if both the value and its relative error have grown by this factor over the
# typical ones, and the error has come within this factor of TRUSTED.
BLOW_UP = 100
