"""Files to `Survey` and `Raster`."""
