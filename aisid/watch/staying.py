"""The words that tell the user to stay at a site or to move on."""

from __future__ import annotations

from aisid.analysis.verdict.settling import State, settling
from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import ASSUMPTIONS, failed
from aisid.data.conditions import condition_of, is_control
from aisid.data.findings import Verdict
from aisid.data.result import Result

# Each is followed by the cell's own advice.
_MOVING_ON = {
    State.SETTLED: "Move on: this site is settled.",
    State.NEAR_A_LIMIT: "Move on: this site is borderline, and more spikes would not settle it.",
    State.FAILED_CHECK: "A check has failed here, and more spikes will not help.",
    State.UNKNOWN: "Move on from this site.",
}


def stay_or_move(site: Result, cell: Result, *, recording: bool) -> str:
    """Say that a site is settled, or how many more spikes it needs, or why none would do."""
    if not is_control(condition_of(site.tags)):  # to move on would end the experiment
        return (
            "Keep the pipette still. When you change the solution, press t on the first new file."
        )
    state, more_spikes = settling(site, cell)
    if more_spikes:
        return _more(site, more_spikes, recording=recording)
    if site.verdict == Verdict.NO_SIGNAL:
        closer = f"Bring the pipette closer, or move on. {cell.advice}"
        if state is State.SETTLED:
            return f"This site has enough spikes, but no signal. {closer}"
        return closer
    if doubts := failed(site.checks, Consequence.UNSURE):
        return f"Stay. {ASSUMPTIONS[doubts[0].name].remedy}"
    return f"{_MOVING_ON[state]} {cell.advice}"


def _more(site: Result, more_spikes: int, *, recording: bool) -> str:
    words = f"Stay: record about {more_spikes} more spikes here"
    if not recording:
        words += ", then press p on the new file to pool them with this site"
    if site.verdict == Verdict.NO_SIGNAL:
        return f"{words}. Or bring the pipette closer."
    return f"{words}."
