"""From a stained image, or its profile along the axon, to the limits of the AIS."""
