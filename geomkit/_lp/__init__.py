"""Batched linear programming."""
