"""Checking contours, breaklines and lakes against their surroundings, with no solver."""
