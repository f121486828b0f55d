"""The command `absqopt`. Its modules import the numerics only when a command runs."""

from .entry import main

__all__ = ["main"]
