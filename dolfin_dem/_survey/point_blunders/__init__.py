"""Points whose heights the data round them contradict."""
