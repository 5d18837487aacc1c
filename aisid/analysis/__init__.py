"""Plain functions over frozen dataclasses and arrays. Nothing here prints or opens a file."""
