"""Step 1: choose the channels, find the somatic spikes, and measure their threshold and shape."""
