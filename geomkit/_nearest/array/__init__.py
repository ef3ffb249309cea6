"""Nearest points by whole-array operations. The problems lie along the last axis."""
