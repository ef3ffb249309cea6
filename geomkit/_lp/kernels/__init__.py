"""Linear programs one at a time, as kernels. Start reading at `solve`.

`tableau`, `basis` and `proof` mirror the modules of those names in `array`, which derive the
formulas. What they leave `UNSOLVED` goes to `exact`.
"""
