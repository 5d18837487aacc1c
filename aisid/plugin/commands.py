"""What a plugin's command needs to take flags and to report its results."""

from aisid.cli.flags import reading_flags, with_flags
from aisid.cli.output import Output, with_output

__all__ = ["Output", "reading_flags", "with_flags", "with_output"]
