"""The flags of `aisid speed` and `aisid stain`."""
