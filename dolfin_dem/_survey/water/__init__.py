"""Streams, shores and sinks: what the water says about the ground."""
