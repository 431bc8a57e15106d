"""From a `Survey` to a `Surface`: choosing a method, running it and judging the result."""
