"""The predicates as whole-array operations.

Arrays here are coordinate-major: the long axis, over points or facets, comes last.
"""
