"""The public functions on Dask arrays."""
