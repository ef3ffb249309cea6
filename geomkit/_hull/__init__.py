"""Exact convex hulls."""
