"""Convex hulls. Start reading at `build`; `seidel` is the paper's algorithm."""
