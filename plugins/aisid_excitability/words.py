"""The closed sets of words that the plugin's results hold."""

from enum import StrEnum


class Kind(StrEnum):
    """The kinds of result that this plugin gives."""

    EXCITABILITY = "excitability"
    HALF_WIDTH_CHANGE = "half_width_change"


class Waveform(StrEnum):
    """The values of the finding `stimulus`."""

    STEPS = "steps"
    RAMP = "ramp"
