"""Every tolerance of `absqopt`, with its reason. All are relative to norms.

ρ is a space's rounding level: the error that rounding its Gram matrix can cause in a norm.
"""

# Rounding
SAFETY = 100  # a size below this many worst-case rounding errors counts as zero
WITNESS_SAFETY = 10  # the same for an error that is estimated at one given vector
TRUSTED_ERROR = 1e-8  # results keep eight digits, or come with a warning
TRUSTED_PSEUDO_INVERSE = 1e-7  # its error estimate is about ten times too large
HIDDEN_SHARE = 1e-4  # of ρ: the least error of a norm, as a bad basis can hide its extremal vector

# Input
ASYMMETRY = 1e-10  # of a Gram matrix; assembly leaves far less, and a mistake far more
DOT_TEST = 1e-9  # between matvec and rmatvec, which may contain iterative solves
SINGULAR_ROUNDING = 0.1  # at this ρ a basis is as good as linearly dependent
INDEFINITE = 1e-8  # a form that is negative by more was not made so by rounding

# Verdicts
IDENTITY = 1e-9  # an identity with a smaller defect holds, since no printed digit depends on it
UNDECIDED = 1e-5  # one with a larger defect never does, however much rounding there is
QUIET_DEFECT = 1e-6  # fine meshes leave defects near ρ; above this one they get a warning too
CLEAR_VERDICT = 30  # a rough defect that is this many times below its tolerance needs no refining
CLEAR_REFUTATION = 1e4  # and one that is this many times above it is no noise
ZERO_GAIN = 1e-6  # a larger inf-sup constant or cosine is never called zero, however noisy
ZERO_DISTANCE = 1e-6  # nor is a squared distance to V that has a larger error
RELIABLE_DISTANCE = 1e-4  # a lower distance form with a larger ρ gives no upper bound
IN_S = 1e-12  # a unit vector with a smaller squared distance to S has no error to compare

# Eigenvalues
EIGENVALUE = 1e-9  # the error is usually near its square, so ten printed digits are right
CONSISTENCY_EIGENVALUE = 1e-8  # the pseudo-inverse in δ and C_qopt is no more accurate
ANGLE_EIGENVALUE = 1e-10  # of 1 + sin² α, whose error C_best² magnifies
MAGNITUDE = 2e-3  # for a squared defect, since three digits of the defect are shown
BOUND = 1e-7  # for bounds while steps are cheap; they are printed with eight digits
COARSE_BOUND = 3e-5  # the least on large spaces, however close the two bounds are
LONE_BOUND = 3e-4  # for a bound without a counterpart; no margin this small is worth a second run
MARGIN_SHARE = 0.14  # of the gap between two bounds, where it is known: the upper one's margin
SAMPLED_MARGIN_SHARE = 0.07  # the same, where samples show a narrow gap
NARROW_GAP = 0.03  # up to this relative gap, samples have overrated it by as much as 2.4 times
WASTED_SHARE = 0.2  # an upper bound with a larger margin is computed anew
SHORTFALL_SHARE = 0.04  # what a lower bound may give away; an interval grows by under a fifth
WIDEST_GAP = 0.2  # a larger relative gap does not make the iterations any rougher
RANDOM_SHARE = 0.05  # of a start that is given, so that other eigenvectors can emerge
LEAST_WEIGHT = 0.1  # of the usual share of an eigenvector in the random start; see `lanczos`
MAX_NOISE = 1e-3  # the greatest relative margin that the noise of an operator excuses
LOBPCG_RESIDUAL = 1e-8  # the least that LOBPCG reaches reliably
LARGE_EIGENSPACE = 5  # standard deviations by which a Ritz vector leans towards the start
CROWDED = 1e-2  # below this cos² α, the largest angle is found from the right inverse
BELOW_ONE = 1e-6  # the shift under eigenvalues that crowd towards 1; far above rounding
HINT = 1e-6  # a shortcut to an extremal vector is used if it is sure to be this good

# Certificates. Each list is tried from the left until a factorisation gives the proof.
CERTIFIED_WIDTHS = (1e-6, 3e-5, 1e-3)  # above a value; the first is well above the usual rounding
CERTIFIED_WIDENINGS = (1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 10)  # of a bound, which has a margin
CERTIFIED_ROUNDOFFS = 10  # that an entry may be off by, in units of its terms before they cancel
CERTIFIED_ERROR = 0.1  # with a larger relative error in the matrices nothing is certified
CERTIFIED_DEFECT = 1e-3  # an identity that may be off by more is not called certified
CERTIFIED_KERNEL = 1000  # of ρ: the least eigenvalue of a distance whose sign LDLᵀ is sure to get
CERTIFIED_GAPS = (0.1, 1e-3, 1e-5, 1e-7, 1e-9)  # the least sin² beside S ∩ V; thin cells lower it

# Iterative solves
INNER_SOLVE = 1e-12  # inside an eigenproblem, whose tolerance it must not spoil
LEAST_SHIFT = 1e-11  # the ε of N + εG, so that the factorisation exists for a tiny ρ too
GREATEST_SHIFT = 1e-7  # beyond it the shift would blur angles that count
SERIES = 1e-9  # the remainder of the series for N⁺
REFINED = 1e-12  # a right inverse with a smaller defect is not refined
PROVES_INVERSE = 0.1  # ‖ΠE − id‖ < 1 proves that Π is onto; this allows for a rough norm
KERNEL_STEP = 1e-8  # each projection onto a kernel gains this factor
NOTHING_LEFT = 1e-6  # less of a random unit vector than any kernel would keep

# absqopt.testing
RIGHT_ANGLE = 1e-10  # computed angles of the generated settings are this accurate


def identity_tolerance(noise: float, sensitivity: float = 1.0) -> float:
    """The defect up to which an identity holds, if rounding can cause one of the size `noise`.

    `sensitivity` is less than 1 if the constants change by more than the defect.
    """
    return float(min(max(noise, IDENTITY * sensitivity), UNDECIDED * sensitivity))
