"""The tolerances of the solvers."""

# Definite systems.

# With fewer entries an unknown in a large factor, supernodes only slow its solves down.
LIGHT_FACTOR, MANY_UNKNOWNS = 40, 10_000

# General systems.

ASYMMETRY = 1e-15  # relative to the largest entry; so much is left by the rounding of assembly
BACKWARD_ERROR = 1e-14  # what partial pivoting attains; a cheaper factorisation must match it
REFINEMENTS = 2  # a factorisation that needs more steps for that is too unstable to keep
SINGULAR_NUDGE = 1e-13  # relative; moves a zero pivot clear of rounding, yet the kernel still shows

# Iterations.

CG_RESIDUAL = 1e-13  # relative; about the least that conjugate gradients reach in floating point
CG_STEPS = 2000  # a preconditioned system that needs more is as good as singular
GMRES_STEPS, GMRES_CYCLES = 100, 20  # the same number in all, with 100 vectors in memory
COARSEST_GRID = 300  # unknowns; multigrid solves so many directly

# Inertia.

PIVOT_THRESHOLD = 0.01  # of a column's largest entry; the usual balance of stability and fill
SINGULAR_EIGENVALUE = 2e-15  # relative to the norm; rounding of the entries can flip its sign
MISSED_SIGN = 1e-8  # the chance, over the random start, that the check passes a wrong count
CHECK_STEPS = 20  # refinement that is slower comes from factors too far off to trust
