"""Pool the averages of one site, and subtract the bath's from a site's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from aisid.analysis.average.blocks import BLOCKS, Blocks, baseline, zeroed
from aisid.analysis.average.mean import Average, blocks_of, with_blocks
from aisid.analysis.signal import robust_sd, smooth
from aisid.data.result import Array


def pool(averages: Sequence[Average]) -> Average:
    """Pool several averages into one of all their spikes, over the time that they share."""
    if len(averages) == 1:
        return averages[0]
    first, parts = averages[0], overlap(averages)
    joined = replace(
        parts[0],
        counts=np.concatenate([part.counts for part in parts]),
        vm=np.concatenate([part.vm for part in parts]),
        lfp=np.concatenate([part.lfp for part in parts]),
        rate_hz=min(part.rate_hz for part in parts),
    )
    warnings = dict.fromkeys(warning for each in averages for warning in each.warnings)
    return replace(
        with_blocks(first, _regrouped(joined, min(BLOCKS, len(joined.counts)))),
        dropped={
            name: np.concatenate([each.dropped[name] for each in averages])
            for name in first.dropped
        },
        warnings=(*warnings, *_unlike(list(map(with_blocks, averages, parts)))),
        inputs=tuple(source for each in averages for source in each.inputs),
    )


def _unlike(parts: Sequence[Average]) -> tuple[str, ...]:
    """Warn if the averages being pooled differ too much to come from one site.

    Recordings of one site differ by noise, or by less than half the size of their signals.
    """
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
    parts = overlap([average, reference])
    site, bath = (_regrouped(part, min(len(part.counts) for part in parts)) for part in parts)
    source = reference.inputs[0]
    about = {"file": PurePath(source.path).name, "sha256": source.sha256}
    subtracted = with_blocks(average, replace(site, lfp=site.lfp - bath.lfp))
    return replace(subtracted, settings={**average.settings, "reference": about})


def overlap(averages: Sequence[Average]) -> list[Blocks]:
    """The blocks of each average, cut to the time that all share and zeroed on its baseline."""
    first = max(average.time_ms[0] for average in averages)
    last = min(average.time_ms[-1] for average in averages)
    cut = []
    for blocks in map(blocks_of, averages):
        shared = (blocks.time_ms >= first) & (blocks.time_ms <= last)
        time_ms = blocks.time_ms[shared]
        vm, lfp = blocks.vm[:, shared], zeroed(blocks.lfp[:, shared], time_ms)
        cut.append(replace(blocks, time_ms=time_ms, vm=vm, lfp=lfp))
    return cut


def _regrouped(blocks: Blocks, n_blocks: int) -> Blocks:
    """Merge neighbouring blocks into `n_blocks`, as equal in spikes as they can be made."""
    counts = blocks.counts
    ahead = np.cumsum(counts) - counts
    wanted = np.searchsorted(ahead, np.arange(n_blocks) * counts.sum() / n_blocks)
    order = np.arange(n_blocks)  # no block may be empty
    starts = np.minimum(np.maximum.accumulate(wanted - order), len(counts) - n_blocks) + order
    totals = np.add.reduceat(counts, starts)

    def merged(rows: Array) -> Array:
        return np.add.reduceat(rows * counts[:, None], starts) / totals[:, None]

    return replace(blocks, counts=totals, vm=merged(blocks.vm), lfp=merged(blocks.lfp))
