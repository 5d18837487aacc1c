"""Step 3: measure the sinks, sources and slopes in one site's average."""
