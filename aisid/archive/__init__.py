"""The HDF5 archive; docs/archive.md defines the format."""
