"""A `Survey` to a `Mesh` that holds its points and lines."""
