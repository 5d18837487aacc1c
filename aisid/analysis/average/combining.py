"""Pool the averages of one site, and subtract the bath's from a site's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import PurePath
from typing import Any

import numpy as np

from aisid.analysis.average.blocks import BLOCKS, Blocks, baseline, zeroed
from aisid.analysis.average.mean import Average, blocks_of, with_blocks
from aisid.analysis.signal import robust_sd, smooth, smooth_part, standard_error
from aisid.data.checks.check import Check, warnings_of, worst_of
from aisid.data.result import Array

_STIMULUS_MS = (-8.0, -1.5)  # from the trigger: a shock lies here, and no sink of the cell's own
_STIMULUS_SMOOTHING_MS = 0.2  # so that the jitter of its artefact matters little
_CLEAR_SD = 3.0  # over several ms; the scale is then known to better than `_SCALE_DOUBT`
_STIMULUS_SHARE = 0.25  # of the largest event: the slow current ahead of a spike is a tenth
_MOST_SCALE = 2.0  # a field that differs more is another one, and the checks will show what is left
_SCALE_DOUBT = 0.05  # the population's field follows the shock's to within a tenth, at 95%


def pool(averages: Sequence[Average]) -> Average:
    """Pool several averages into one of all their spikes, over the time that they share."""
    if len(averages) == 1:
        return averages[0]
    parts = overlap(averages)
    checks = worst_of(_pooled_checks(averages, parts))
    warnings = chain.from_iterable(average.warnings for average in averages)
    return replace(
        with_blocks(averages[0], _joined(parts)),
        dropped=all_dropped(averages),
        warnings=tuple(dict.fromkeys((*warnings, *warnings_of(checks)))),
        checks=checks,
        inputs=tuple(chain.from_iterable(average.inputs for average in averages)),
    )


def all_dropped(averages: Sequence[Average]) -> dict[str, Array]:
    """One table of the spikes that were left out of any of these averages."""
    tables = [average.dropped for average in averages]
    return {column: np.concatenate([table[column] for table in tables]) for column in tables[0]}


def _joined(parts: Sequence[Blocks]) -> Blocks:
    joined = replace(
        parts[0],
        counts=np.concatenate([part.counts for part in parts]),
        vm=np.concatenate([part.vm for part in parts]),
        lfp=np.concatenate([part.lfp for part in parts]),
        rate_hz=min(part.rate_hz for part in parts),
    )
    return _regrouped(joined, min(BLOCKS, len(joined.counts)))


def _pooled_checks(averages: Sequence[Average], parts: Sequence[Blocks]) -> list[Check]:
    """The checks of each average, and of how like the first the others are in their `parts`."""
    checks = list(chain.from_iterable(average.checks for average in averages))
    first, *others = map(with_blocks, averages, parts)
    return checks + [_likeness_check(first, other) for other in others]


def _likeness_check(first: Average, other: Average) -> Check:
    """Recordings of one site differ by noise, or by less than half the size of their signals."""
    vm = [smooth(part.vm_mv, 0.05) for part in (first, other)]
    lfp = [smooth(part.lfp_uv, 0.05) for part in (first, other)]
    noise_uv = robust_sd((lfp[0] - lfp[1])[baseline(first.time_ms)])
    allowed_uv = max(7 * noise_uv, np.abs(lfp).max() / 2, np.finfo(float).eps)
    differences = {
        "spikes": np.abs(vm[0] - vm[1]).max() / (np.ptp(vm) / 3),
        "LFPs": np.abs(lfp[0] - lfp[1]).max() / allowed_uv,
    }
    return Check.of(
        "pooled_files",
        max(differences.values()),
        names=" and ".join(described(part)["file"] for part in (first, other)),
        what=" and ".join(name for name, difference in differences.items() if difference > 1),
    )


def described(average: Average) -> dict[str, Any]:
    """How a result's settings name a recording that was subtracted."""
    source = average.inputs[0]
    return {"file": PurePath(source.path).name, "sha256": source.sha256}


def subtract(average: Average, reference: Average) -> Average:
    """Take the reference's LFP off, block by block, so that its noise enters the intervals."""
    parts = overlap([average, reference])
    n_blocks = min(len(part.counts) for part in parts)
    site, bath = (_regrouped(part, n_blocks) for part in parts)
    subtracted = with_blocks(average, replace(site, lfp=site.lfp - _matched(bath, site)))
    return replace(subtracted, settings={**average.settings, "reference": described(reference)})


def _matched(reference: Blocks, site: Blocks) -> Array:
    """The reference's LFP, scaled to the site's where both show a stimulus before the spike.

    A shock's field differs from place to place and from minute to minute, so plain subtraction
    would leave a part of the population spike. What doubt remains about the scale is spread over
    the blocks, and so enters every interval.
    """
    start, stop = np.searchsorted(site.time_ms, _STIMULUS_MS)
    if stop <= start or len(site.counts) < 2:
        return reference.lfp
    rows = smooth_part(reference.lfp, start, stop, _STIMULUS_SMOOTHING_MS)
    at_reference = reference.mean_of(rows)
    is_clear = at_reference.std() > _CLEAR_SD * standard_error(rows)
    is_large = np.ptp(at_reference) > _STIMULUS_SHARE * np.abs(reference.mean_lfp).max()
    if not (is_clear and is_large):
        return reference.lfp
    at_site = smooth_part(site.mean_lfp, start, stop, _STIMULUS_SMOOTHING_MS)
    scale = np.clip(np.polyfit(at_reference, at_site, 1)[0], 1 / _MOST_SCALE, _MOST_SCALE)
    signs = np.resize([1.0, -1.0], len(site.counts))
    signs -= np.average(signs, weights=site.counts)
    doubt = _SCALE_DOUBT * np.sqrt(len(signs)) * signs
    return np.asarray(scale * (reference.lfp + np.outer(doubt, reference.mean_lfp)))


def overlap(averages: Sequence[Average]) -> list[Blocks]:
    """The blocks of each average, cut to the time that all share and zeroed on its baseline."""
    first = max(average.time_ms[0] for average in averages)
    last = min(average.time_ms[-1] for average in averages)
    cut = []
    for blocks in map(blocks_of, averages):
        shared = (blocks.time_ms >= first) & (blocks.time_ms <= last)
        time_ms = blocks.time_ms[shared]
        vm = blocks.vm[:, shared]
        lfp = zeroed(blocks.lfp[:, shared], time_ms)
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
