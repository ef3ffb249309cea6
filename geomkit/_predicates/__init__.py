"""Signs and accurate values of determinants: a float filter first, then exact arithmetic.

`bounds` holds every threshold that depends on rounding. `engine.Predicates` lists the operations
that kernels can speed up.
"""
