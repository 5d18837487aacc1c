"""The HDF5 archive; docs/archive-format.md defines the format."""
