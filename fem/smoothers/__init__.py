"""Smoothing operators from a nonconforming space into a conforming one."""
