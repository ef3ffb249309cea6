"""The same questions for rounded input: what differs by less than a tolerance is the same."""
