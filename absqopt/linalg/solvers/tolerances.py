"""The tolerances of the solvers, and the sizes at which one solver hands over to the next."""

# Which factorisation is used. benchmarks/factorisations.py has the measurements.

NARROW_STENCIL = 6  # entries a row; below that, QDLDL's solves are twice as fast as rslab's
NARROW_SIZE = 10_000  # unknowns; below that, rslab's solves of many columns at once matter more
LIGHT_FACTOR = 40  # entries an unknown; below that, too, QDLDL solves faster
LARGE_FACTOR = 1.4e8  # entries; above that, memory decides and the tiered Cholesky takes over
THIN_FACTOR = 200  # entries an unknown; below that, the tiered Cholesky has too many small panels
LARGE_MATRIX = 1e6  # entries; from there on, its factor decides the peak of the memory
TIERED_FACTOR = 1.8e8  # entries; above that, the tiered Cholesky pays with slower solves for memory
SINGLE_MATRIX = 4e6  # entries; below that, a factor in single precision saves next to nothing
SINGLE_FACTOR = 3e8  # entries; above that, even single precision needs more memory than tiers
LEAST_TIERED_SHARE = 0.2  # of a factor's entries; tiers keep more, so less room is hopeless
DISSECTION_WORK = 1.2e5  # flops an unknown; above that, nested dissection saves what it costs
SMALL_LU = 2000  # unknowns; up to there, the fill of partial pivoting costs nothing

# General systems.

ASYMMETRY = 1e-15  # relative to the largest entry; so much is left by the rounding of assembly
BACKWARD_ERROR = 1e-14  # what partial pivoting attains; a cheaper factorisation must match it
REFINEMENTS = 2  # a factorisation that needs more steps for that is too unstable to keep
SINGULAR_NUDGE = 1e-13  # relative; moves a zero pivot clear of rounding, yet the kernel still shows

# Iterations.

CG_RESIDUAL = 1e-13  # relative; about the least that conjugate gradients reach in floating point
ROUGH_SOLVE = 1e-3  # relative; a factor in single precision that is further off is dropped
CG_STEPS = 2000  # a preconditioned system that needs more is as good as singular
GMRES_STEPS, GMRES_CYCLES = 100, 20  # the same number in all, with 100 vectors in memory
COARSEST_GRID = 300  # unknowns; multigrid solves so many directly

# Inertia.

PIVOT_THRESHOLD = 0.01  # of a column's largest entry; the usual balance of stability and fill
SINGULAR_EIGENVALUE = 2e-15  # relative to the norm; rounding of the entries can flip its sign
MISSED_SIGN = 1e-8  # the chance, over the random start, that the check passes a wrong count
CHECK_STEPS = 20  # refinement that is slower comes from factors too far off to trust
