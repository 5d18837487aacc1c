"""The kinds of result, and their conclusions. JSON and the archive hold them as plain strings."""

from __future__ import annotations

from aisid.data.word import Word

OUT_OF_DATE = "out_of_date"  # the finding of a saved statistic that says what has changed since


class Kind(Word):
    """The kinds of result that the core makes. A plugin adds kinds of its own."""

    CELL = "cell"
    SITE = "site"
    SPIKES = "spikes"
    EFFECT = "effect"
    CONDITION = "condition"
    VIEW = "view"


class Verdict(Word):
    """What a site is on. `AXON` needs the user to say that it lies beyond the AIS."""

    AIS = "ais"
    AXON = "axon"
    ACTIVE_DENDRITE = "active_dendrite"
    PASSIVE_DENDRITE = "passive_dendrite"
    NO_SIGNAL = "no_signal"
    UNDECIDED = "undecided"


class OnAis(Word):
    """Whether a site is on the AIS, whatever else it may be on."""

    YES = "yes"
    NO = "no"
    UNSURE = "unsure"


class Ground(Word):
    """The line of the rule that decided whether a site is on the AIS."""

    FAILED_CHECK = "failed_check"
    NO_SIGNAL = "no_signal"
    OWN_SINK = "own_sink"
    STEEP_SLOPE = "steep_slope"
    DEEP_SINK = "deep_sink"
    LEADING_SINK = "leading_sink"
    SINK_BEFORE_TAKE_OFF = "sink_before_take_off"
    FAINT_LEADING_SINK = "faint_leading_sink"
    STEEPEST_SLOPE = "steepest_slope"
    SHARED_SLOPE = "shared_slope"
    NO_EARLY_CURRENT = "no_early_current"
    DISTANT_CURRENT = "distant_current"
    IN_BETWEEN = "in_between"
    PUBLISHED_RULE = "published_rule"

    @property
    def on_ais(self) -> OnAis:
        """The answer that this line gives."""
        if self in _FOR_THE_AIS:
            return OnAis.YES
        if self in (Ground.NO_EARLY_CURRENT, Ground.DISTANT_CURRENT):
            return OnAis.NO
        return OnAis.UNSURE


_FOR_THE_AIS = (
    Ground.OWN_SINK,
    Ground.STEEP_SLOPE,
    Ground.DEEP_SINK,
    Ground.LEADING_SINK,
    Ground.SINK_BEFORE_TAKE_OFF,
    Ground.FAINT_LEADING_SINK,
    Ground.STEEPEST_SLOPE,
    Ground.SHARED_SLOPE,
)
