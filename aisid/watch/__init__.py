"""Follow an experiment while it is being recorded."""
