"""Support for the compiled engine. Importing `kernel` imports Numba; nothing else here does."""
