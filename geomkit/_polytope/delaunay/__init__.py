"""Delaunay and regular triangulations. Start reading at `lifting`."""
