"""Spike speed and initiation from voltage movies, and the limits of the AIS from stains."""
