"""Arrays in, arrays out: factorisations, extreme eigenvalues, rounding levels."""
