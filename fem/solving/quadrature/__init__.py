"""Adaptive quadrature of given data, which finds thin layers, peaks, jumps and singularities."""
