"""What a plugin needs to compute a statistic across cells."""

from aisid.archive.current import Archived, read_archive
from aisid.data.methods import differing_methods
from aisid.data.namesakes import CellNames, tell_cells_apart

__all__ = ["Archived", "CellNames", "differing_methods", "read_archive", "tell_cells_apart"]
