"""Signs and accurate values of determinants: a float filter first, then exact arithmetic.

This is the only layer that knows how rounding affects hulls. Arrays here are coordinate-major:
the long axis, over points or facets, comes last.
"""
