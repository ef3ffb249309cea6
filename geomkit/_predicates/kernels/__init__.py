"""The predicates one at a time, as kernels. `array` derives the formulas and the error bounds."""
