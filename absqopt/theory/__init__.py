"""Section 2 of the paper. docs/paper.md says which function states what."""
