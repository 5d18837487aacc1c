"""The fixed sets of words that the plugin's logic depends on. Each equals its plain string."""

from enum import StrEnum


class Kind(StrEnum):
    """What a result describes."""

    MOVIE = "movie"
    SPEED = "speed"  # one path in a movie
    STAIN = "stain"
    SOMA = "soma"
    ARRIVALS = "arrivals"


class Shutter(StrEnum):
    """The order in which a camera exposes its rows."""

    GLOBAL = "global"
    CENTRE_OUT = "centre-out"
    TOP_DOWN = "top-down"


ROLLING_SHUTTERS = (Shutter.CENTRE_OUT, Shutter.TOP_DOWN)


class Method(StrEnum):
    """How the spike is timed."""

    MATCHED = "matched"
    PUBLISHED = "published"


class Moment(StrEnum):
    """Which moment of the spike counts as its arrival."""

    HALF_RISE = "half-rise"
    PEAK = "peak"


WHOLE_SPIKE = "the whole spike"  # what is timed instead, where the frames show neither moment


class Indicator(StrEnum):
    """What a spike does to the light."""

    BRIGHTENS = "brightens"
    DIMS = "dims"


class Projection(StrEnum):
    """How a z-stack is flattened."""

    MAX = "max"
    MEAN = "mean"


class Background(StrEnum):
    """Where a stain's background was taken from."""

    BESIDE = "beside the path"
    LOWEST = "the lowest part of the profile"


class DepthUse(StrEnum):
    """How a stain's length takes account of depth."""

    FLAT = "none is known"
    FOLLOWED = "followed"
    PROJECTED = "projected"  # so that the length is a lower limit


class Segment(StrEnum):
    """A part of a path that has a speed of its own."""

    AIS_BACK = "ais_back"
    AIS_FORWARD = "ais_forward"
    AXON = "axon"
    DENDRITE = "dendrite"  # what lies before the AIS
    WHOLE = "whole"  # all of a path that has no AIS
