"""Linear programs as whole-array operations, a chunk in lockstep. Start reading at `pivoting`."""
