"""Hulls one point at a time, as kernels. Start reading at `build`."""
