"""Hull construction as whole-array operations. Start reading at `insertion`."""
