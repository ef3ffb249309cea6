"""Linear programs one at a time, as kernels. Start reading at `solve`.

`tableau`, `basis` and `proof` mirror the modules of those names in `array`, which derive the
formulas. A kernel leaves `UNSOLVED` whatever would need the exact sign of a determinant.
"""
