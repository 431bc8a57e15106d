"""Measurements and grids as plain arrays, with no finite elements in sight."""
