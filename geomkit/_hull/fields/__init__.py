"""What follows from a finished facet graph. Start reading at `geometry`.

It is written once, as array code, for single hulls and batches and for every engine.
"""
