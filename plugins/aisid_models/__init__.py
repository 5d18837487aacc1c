"""Compartmental models on NEURON, and a virtual rig that records them."""
