"""Reconstructions: where the axon leaves, and how the dendrites that bear it differ."""
