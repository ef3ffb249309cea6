"""The stored forms of results. `geomkit.stored` is their public face."""
