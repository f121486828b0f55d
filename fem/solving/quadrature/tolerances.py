"""The tolerances and budgets of quadrature. Errors are relative to the integral of the modulus."""

# Results

TOLERANCE = 1e-10  # the aim: users print nine digits
DOUBTFUL = 3e-9  # a larger error reaches those digits, and is warned of
SUSPECT = 1e-4  # above this, data that is not known to be bounded may not be integrable
HOPELESS = 0.2  # and above this it is refused
STAGNATION = 0.97  # an error that falls more slowly per round belongs to a divergent integral
DATA_NOISE = 1e-8  # unless it is smaller than this, for noise in the data stagnates too
LEAST_SCALE = 1e-3  # of the error itself, for an integral of which no digit is known yet
TINY = 1e-280  # stands for 0 in divisors and logarithms
LARGEST_BOUND = 1e290  # stands for a bound that overflows, so that sums stay finite

# Work

LEAST_POINTS = 30_000  # for a callable, so that a narrow peak is not lost on a coarse mesh
SPARE_POINTS = 4_000_000  # the budget, beyond two uniform subdivisions' worth of regions
SPARE_SLICES = 300_000  # further regions for data with layers,
SLICES_PER_REGION = 20  # and this many for each region at the start
MAX_ROUNDS = 150
MAX_SINGULAR_REGIONS = 600  # more lie along a curve, which no budget could follow down to rounding
SMALLEST_REGION = 1e3  # in roundings of its coordinates, so that its points stay distinct
NEGLIGIBLE_SLICE = 1e-14  # of its slab: it is flat but for rounding
STEP_ASIDE = 1e-9  # of a region, from a point that has hit a singularity

# Limits from inside, since a branch cut may lie on the boundary

BOUNDARY_INSET = 1e-14  # of a cell, beyond the rounding of its own vertices: a step inside
CONTINUOUS = 4  # data is continuous if the first step changes it at most this many times the second

# Scouts, which look for what the rules miss in a callable

SCOUT_INSET = 1e-5  # of a region; this scout sees layers that vanish on the face itself
SCOUT_NOISE = 1e-10  # of the data: a smaller misfit is rounding
SCOUT_SURPRISE = 100  # times the misfit inside, which smooth data never reaches at a corner
SINGULAR_GROWTH = 1.5  # over the last two digits of the distance from a corner; a layer levels off
BLIND_SHARE = 0.02  # of a region lies between its faces and the points of the rules

# Planes along layers

PROFILE_MISFIT = 1e-9  # of a polynomial of degree 7 in a slab; the rules do a hundred times better
PROFILE_WILDNESS = 1e-18  # what may hide in a slab: so little that jumps are located to rounding
LAYER_MISFIT = 1e-6  # of the data: a face with a worse fit beside it has a layer
PLANE_DIGITS = 12  # faces whose planes agree to these digits lie in one plane
