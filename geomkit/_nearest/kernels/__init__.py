"""Nearest points as loops over scalars: the steps of `array`, for one problem at a time."""
