"""The spaces as users meet them, with the methods (S, b, E) that they offer."""
