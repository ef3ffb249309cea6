"""Gradients, for libraries that record them: an exact result borrows those of a plain formula."""
