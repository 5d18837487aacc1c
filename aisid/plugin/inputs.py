"""What a plugin needs to find, read and record its input files."""

from aisid.data.result import Source
from aisid.files.decoding import read_text
from aisid.files.finding import find_files
from aisid.formats.tiff_scales import read_tiff_scales
from aisid.tables.headings import matching_names
from aisid.tables.table import Table, read_table

__all__ = [
    "Source",
    "Table",
    "find_files",
    "matching_names",
    "read_table",
    "read_text",
    "read_tiff_scales",
]
