"""The `Surface` that every method returns, and its representations."""
