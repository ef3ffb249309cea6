"""Batched linear programming. Start reading at `solver`; `seidel` is the paper's algorithm."""
