"""Surfaces, rasters and lines to files."""
