"""Pool the averages of one site, and subtract the bath's from a site's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from aisid.analysis.average.averaging import BLOCKS, Average, baseline, zeroed
from aisid.analysis.signal import robust_sd, smooth
from aisid.data.result import Array


def pool(averages: Sequence[Average]) -> Average:
    """One average of all their spikes, over the time that they have in common."""
    if len(averages) == 1:
        return averages[0]
    parts = _overlap(averages)
    joined = replace(
        parts[0],
        dropped={
            name: np.concatenate([part.dropped[name] for part in parts])
            for name in parts[0].dropped
        },
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings))
        + _unlike(parts),
        inputs=tuple(source for part in parts for source in part.inputs),
        _rate_hz=min(part._rate_hz for part in parts),
        _counts=np.concatenate([part._counts for part in parts]),
        _vm_blocks=np.concatenate([part._vm_blocks for part in parts]),
        _lfp_blocks=np.concatenate([part._lfp_blocks for part in parts]),
    )
    return _regrouped(joined, min(BLOCKS, len(joined._counts)))


def _unlike(parts: Sequence[Average]) -> tuple[str, ...]:
    """Recordings of one site differ by noise, or by less than half the size of their signals."""
    first = parts[0]
    for other in parts[1:]:
        vm, lfp = (
            [smooth(getattr(part, name), 0.05) for part in (first, other)]
            for name in ("vm_mv", "lfp_uv")
        )
        noise = robust_sd((lfp[0] - lfp[1])[baseline(first.time_ms)])
        differs = {
            "spikes": np.abs(vm[0] - vm[1]).max() > np.ptp(vm) / 3,
            "LFPs": np.abs(lfp[0] - lfp[1]).max() > max(7 * noise, np.abs(lfp).max() / 2),
        }
        if what := " and ".join(name for name, found in differs.items() if found):
            names = " and ".join(PurePath(part.inputs[0].path).name for part in (first, other))
            return (f"{names} are pooled, but their {what} differ. They may not be of one site.",)
    return ()


def subtract(average: Average, reference: Average) -> Average:
    """Take the reference's LFP off, block by block, so that its noise enters the intervals."""
    n_blocks = min(len(average._counts), len(reference._counts))
    site, bath = (_regrouped(part, n_blocks) for part in _overlap([average, reference]))
    source = reference.inputs[0]
    about = {"file": PurePath(source.path).name, "sha256": source.sha256}
    return replace(
        site,
        settings={**site.settings, "reference": about},
        _lfp_blocks=site._lfp_blocks - bath._lfp_blocks,
    )


def _overlap(averages: Sequence[Average]) -> list[Average]:
    first = max(average.time_ms[0] for average in averages)
    last = min(average.time_ms[-1] for average in averages)
    cut = []
    for average in averages:
        shared = (average.time_ms >= first) & (average.time_ms <= last)
        time_ms = average.time_ms[shared]
        vm, lfp = average._vm_blocks[:, shared], zeroed(average._lfp_blocks[:, shared], time_ms)
        cut.append(replace(average, time_ms=time_ms, _vm_blocks=vm, _lfp_blocks=lfp))
    return cut


def _regrouped(average: Average, n_blocks: int) -> Average:
    """Merge neighbouring blocks into `n_blocks`, as equal in spikes as they can be made."""
    counts = average._counts
    ahead = np.cumsum(counts) - counts
    wanted = np.searchsorted(ahead, np.arange(n_blocks) * counts.sum() / n_blocks)
    order = np.arange(n_blocks)  # no block may be empty
    starts = np.minimum(np.maximum.accumulate(wanted - order), len(counts) - n_blocks) + order
    totals = np.add.reduceat(counts, starts)

    def merged(blocks: Array) -> Array:
        return np.add.reduceat(blocks * counts[:, None], starts) / totals[:, None]

    return replace(
        average,
        _counts=totals,
        _vm_blocks=merged(average._vm_blocks),
        _lfp_blocks=merged(average._lfp_blocks),
    )
