"""Elements from the literature, one in each file, written with the public names of `fem` alone."""
