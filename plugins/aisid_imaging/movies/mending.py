"""Mend the light that was read along the paths: leave out what is missing or dark, and flashes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.movies import camera_checks
from aisid_imaging.movies.background import flash_size
from aisid_imaging.movies.darkness import find_darkness
from aisid_imaging.movies.sampling import STRETCH_PX, Sampled, Stretches

_OFTEN = 0.02  # of the frames: to leave out more for one stretch would cut many spikes
_FEWEST_STRETCHES = 3  # on a path, for a slope and its error
_FEWEST_FRAMES = 10  # a spike and some baseline


@dataclass(frozen=True, eq=False, kw_only=True)
class Mended:
    """The light in the frames and the stretches that can be used, with the checks so far."""

    light: Array  # frames × stretches
    beside: Array  # frames × spots of background
    contrast: Array
    frames: Array  # the number of each in the movie
    stretches: Stretches
    checks: tuple[aisid.Check, ...] = ()

    def in_frames(self, is_kept: Array, check: aisid.Check) -> Mended:
        checked = replace(self, checks=(*self.checks, check))
        if is_kept.all():
            return checked
        return replace(
            checked,
            light=self.light[is_kept],
            beside=self.beside[is_kept],
            contrast=self.contrast[is_kept],
            frames=self.frames[is_kept],
        )

    def mean_counts(self) -> tuple[Array, Array]:
        """The counts of a pixel in each frame, on the paths and in any background beside them."""
        stretches = self.stretches
        n_pixels = stretches.n_pixels
        on_paths = self.light @ (stretches.rest / n_pixels.sum()).astype(np.float32)
        if stretches.background is None:
            return on_paths, np.zeros_like(on_paths)
        return on_paths, self.beside @ (n_pixels @ stretches.background.shares / n_pixels.sum())


def without_missing(
    sampled: Sampled, stretches: Stretches, *, name: str, pixel_um: float
) -> Mended:
    """Leave out the stretches that often have no number, and then the frames that lack any."""
    light = sampled.light
    is_missing = np.isnan(light)
    share = is_missing.mean(axis=0)
    is_kept = share <= share.min() + _OFTEN
    is_whole = is_missing[:, is_kept].sum(axis=1) == 0
    if is_whole.sum() < _FEWEST_FRAMES or _loses_a_path(stretches.line, is_kept):
        raise aisid.InputError(
            f"{name} has too many pixels that are not numbers (NaN) on a path or on the soma, as "
            "motion correction leaves them. Draw the paths and the soma clear of those pixels, or "
            "use the uncorrected movie."
        )
    if not is_kept.all():
        light = light[:, is_kept]
        stretches = stretches.only(is_kept)
    check = aisid.Check.of(
        camera_checks.MISSING_PIXELS,
        sampled.tally.percent(sampled.tally.n_missing),
        frames=np.count_nonzero(~is_whole),
        um=np.count_nonzero(~is_kept) * STRETCH_PX * pixel_um,
    )
    every_frame = Mended(
        light=light,
        beside=sampled.beside,
        contrast=sampled.contrast,
        frames=np.arange(len(light)),
        stretches=stretches,
    )
    return every_frame.in_frames(is_whole, check)


def _loses_a_path(line: Array, is_kept: Array) -> bool:
    for index in np.unique(line[~is_kept]):
        if is_kept[line == index].sum() < _FEWEST_STRETCHES:
            return True
    return False


def without_darkness(mended: Mended, *, found_offset: float | None) -> Mended:
    """Leave out the frames that are not fully lit. The check tells of any offset that they gave."""
    on_paths, beside = mended.mean_counts()
    contrast = mended.contrast
    if mended.stretches.background is not None:
        contrast = on_paths - beside
    is_unlit = find_darkness(on_paths, contrast).is_unlit
    offset = ""
    if found_offset is not None:
        offset = f" They give the camera's offset as {found_offset:.0f}."
    check = aisid.Check.of(
        camera_checks.DARK_FRAMES, is_unlit.sum(), of=len(is_unlit), offset=offset
    )
    return mended.in_frames(~is_unlit, check)


def without_flashes(mended: Mended) -> Mended:
    """If the background flashes, take its changes off each stretch."""
    stretches = mended.stretches
    if stretches.background is None:
        return mended
    check = aisid.Check.of(camera_checks.STRAY_LIGHT, 100 * flash_size(*mended.mean_counts()))
    checked = replace(mended, checks=(*mended.checks, check))
    if check.passed:
        return checked
    stray = mended.beside - np.median(mended.beside, axis=0)
    to_light = stretches.background.shares.T * stretches.n_pixels / stretches.rest
    return replace(checked, light=mended.light - stray @ to_light.astype(np.float32))
