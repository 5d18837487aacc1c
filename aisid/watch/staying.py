"""The words that tell the user to stay at a site or to move on."""

from __future__ import annotations

from aisid.analysis.verdict.settling import State, settling
from aisid.data.checks.assumption import Consequence
from aisid.data.checks.check import ASSUMPTIONS, failed
from aisid.data.conditions import condition_of, is_alike
from aisid.data.findings import Verdict
from aisid.data.result import Result

# Each is followed by the cell's own advice.
_MOVING_ON = {
    State.SETTLED: "Move on: this site is settled.",
    State.NEAR_A_LIMIT: "Move on: this site is too near a limit for more spikes to settle it.",
    State.FAILED_CHECK: "Not settled: a check has failed, and more spikes will not mend that.",
    State.UNKNOWN: "Move on from this site.",
}


def stay_or_move(site: Result, cell: Result, *, recording: bool) -> str:
    """Say that a site is settled, or how many more spikes it needs, or why none would do."""
    if _follows_an_effect(site, cell):
        return "Keep the pipette still for as long as you follow this condition."
    state, more_spikes = settling(site, cell)
    if more_spikes:
        return _more(site, more_spikes, recording=recording)
    if site.verdict == Verdict.NO_SIGNAL:
        closer = f"Bring the pipette closer, or move on. {cell.advice}"
        if state is State.SETTLED:
            return f"The lack of a signal is settled. {closer}"
        return closer
    if doubts := failed(site.checks, Consequence.UNSURE):
        return f"Stay. {ASSUMPTIONS[doubts[0].name].remedy}"
    return f"{_MOVING_ON[state]} {cell.advice}"


def _follows_an_effect(site: Result, cell: Result) -> bool:
    """Whether the cell's answer comes from another condition, so that this one is a treatment."""
    deciding = cell.findings.get("condition")
    return deciding is not None and not is_alike(condition_of(site.tags), str(deciding))


def _more(site: Result, more_spikes: int, *, recording: bool) -> str:
    words = f"Stay: record about {more_spikes} more spikes here"
    if not recording:
        words += ", then pool them with this site"
    if site.verdict == Verdict.NO_SIGNAL:
        return f"{words}. Or bring the pipette closer."
    return f"{words}."
