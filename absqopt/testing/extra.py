"""Hypothesis, or the advice on how to get it."""

try:
    import hypothesis
    import hypothesis.errors
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError(
        "random settings and meshes need Hypothesis, which comes with the extra 'testing': "
        "pip install 'absqopt[testing]'"
    ) from error

__all__ = ["hypothesis", "st"]
