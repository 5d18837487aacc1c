"""Tell a membrane potential from the other voltages that a rig records."""

from __future__ import annotations

import numpy as np

from aisid.data.checks.check import Check
from aisid.data.recording import Channel, samples_of
from aisid.data.result import Array
from aisid.data.word import Word

_ZEROED_MV = 20.0  # an electrode outside a cell is zeroed to within this, and no cell rests there
_HIGHEST_MV = 250.0  # no spike gets this far, even on top of an unbalanced bridge
_SWING = 1 / 3  # no after-hyperpolarisation is this share of its spike's height
_SLOW_MS = 50.0  # the median over so long ignores spikes, and follows a membrane's slow changes
_SLOW_SHARE = 0.1  # of its whole range: how far a trace without slow changes wanders
_STRETCHES = 200  # of that length, spread through the recording
_FLAT_SHARE = 0.02  # of its height: how level the top of a command's pulse is
_FEWEST_ON_TOP = 10  # samples: fewer cannot show a level


class Likeness(Word):
    """What a voltage looks like. Messages use these words."""

    MEMBRANE = "a membrane potential"
    EXTRACELLULAR = "an extracellular trace, which rests at 0 mV and swings both ways"
    COMMAND = "a command or a trigger, which rests at 0 mV between square pulses"


def likeness_of(channel: Channel, rate_hz: float) -> Likeness:
    """A voltage is taken for a membrane's, perhaps with an offset, unless it is like another."""
    samples = samples_of(channel)
    values = samples.glimpse
    rest = values[len(values) // 2]
    if abs(rest) > _ZEROED_MV:
        return Likeness.MEMBRANE
    # The extremes come from all samples, since a glimpse may miss brief pulses.
    survey = samples.as_recorded.survey
    extremes = np.array([survey.lows.min(), survey.highs.max()], float)
    lowest, highest = np.sort(samples.scaled(extremes))
    swings_down = rest - lowest > _SWING * (highest - rest)
    if swings_down and _wander(channel, rate_hz) < _SLOW_SHARE * (highest - lowest):
        return Likeness.EXTRACELLULAR
    if not swings_down and (highest > _HIGHEST_MV or _is_square(values, rest, highest)):
        return Likeness.COMMAND
    return Likeness.MEMBRANE


def channel_checks(vm: Channel, rate_hz: float) -> list[Check]:
    """Check that a channel in mV is the inside of a living cell."""
    likeness = likeness_of(vm, rate_hz)
    is_other = likeness is not Likeness.MEMBRANE
    checks = [Check.of("vm_intracellular", is_other, channel=vm.name, likeness=likeness)]
    if not is_other:
        sorted_mv = samples_of(vm).glimpse
        fifth_percentile_mv = sorted_mv[len(sorted_mv) // 20]
        median_mv = sorted_mv[len(sorted_mv) // 2]
        checks.append(Check.of("depolarised_rest", fifth_percentile_mv))
        checks.append(Check.of("hyperpolarised_rest", median_mv))
    return checks


def _wander(channel: Channel, rate_hz: float) -> float:
    """How far the channel's slow part ranges, judged from stretches all through it."""
    length = max(1, round(_SLOW_MS * rate_hz / 1e3))
    starts = np.unique(np.linspace(0, max(0, len(channel) - length), _STRETCHES).astype(int))
    return float(np.ptp([np.median(channel.values(start, start + length)) for start in starts]))


def _is_square(values: Array, rest: float, highest: float) -> bool:
    """Whether most of the samples above half the height lie on one level."""
    upper = values[values > (rest + highest) / 2]
    if len(upper) < _FEWEST_ON_TOP:
        return False
    return bool(np.median(np.abs(upper - np.median(upper))) < _FLAT_SHARE * (highest - rest))
