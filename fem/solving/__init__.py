"""Loads, discrete solutions and their errors."""
