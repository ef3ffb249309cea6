"""Speed, memory and operation counts. Run with `nox -s bench`."""
