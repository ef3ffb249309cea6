"""Reading what the caller passed, and refusing what cannot be read."""
