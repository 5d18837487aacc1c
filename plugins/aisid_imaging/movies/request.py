"""What is asked of a movie, and the settings that follow from that and from its file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import aisid
from aisid_imaging import arguments
from aisid_imaging.movies.clock import clock_of
from aisid_imaging.movies.reading import Movie
from aisid_imaging.movies.settings import Settings
from aisid_imaging.movies.timing import FAST_MS
from aisid_imaging.words import ROLLING_SHUTTERS, Indicator, Method, Moment, Shutter

_NARROWEST_PX = 2.0  # a narrower band would miss pixels along the path
_USUAL_WIDTH_PX = {Method.MATCHED: 7.0, Method.PUBLISHED: 5.0}
_USUAL_FILTER_PX = {Method.MATCHED: 0.0, Method.PUBLISHED: 1.0}
_SIGNS: dict[str | None, int] = {Indicator.BRIGHTENS: 1, Indicator.DIMS: -1}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `measure_speed` that become settings. None leaves a value open."""

    pixel_um: float | None
    frame_ms: float | None
    offset: float | None
    shutter: str | None
    row_us: float | None
    middle_row: float | None
    column_us: float | None
    ais_um: tuple[float, float] | None
    soma: Sequence[float] | None
    indicator: str | None
    method: str
    arrival: str
    width_px: float | None
    filter_px: float | None

    def check(self) -> None:
        """Refuse what is wrong whatever the movie, before that is opened."""
        if self.shutter is not None:
            arguments.check_choice("shutter", self.shutter, Shutter)
        arguments.check_choice("method", self.method, Method)
        arguments.check_choice("arrival", self.arrival, Moment)
        if self.indicator is not None:
            arguments.check_choice("indicator", self.indicator, Indicator)
        arguments.check_positive(
            pixel_um=self.pixel_um,
            frame_ms=self.frame_ms,
            row_us=self.row_us,
            column_us=self.column_us,
            width_px=self.width_px,
        )
        if not math.isfinite(self.offset or 0):
            raise aisid.UsageError("--offset should be a number of counts.")
        if self.shutter in ROLLING_SHUTTERS and self.row_us is None:
            raise aisid.UsageError(
                "A rolling shutter needs --row-us, the delay from one row to the next. The "
                "camera's manual gives it as the line time."
            )
        if self.ais_um and not 0 <= self.ais_um[0] < self.ais_um[1]:
            raise aisid.UsageError(
                "--ais START:END should start at 0 µm or more, and end after it starts."
            )

    def settings_for(self, movie: Movie) -> Settings:
        """Fill in what was left open, from the movie's file and from the method's defaults."""
        name = movie.path.name
        method = Method(self.method)
        pixel_um = arguments.pixel_um(self.pixel_um, movie.pixel_um, name)
        stated_ms = clock_of(movie).interval_ms or movie.frame_ms
        frame_ms = arguments.frame_ms(self.frame_ms, stated_ms, name)
        if self.arrival == Moment.PEAK and (method is Method.PUBLISHED or frame_ms > FAST_MS):
            raise aisid.InputError(
                f"--arrival peak needs the matched method, and frames of {FAST_MS:g} ms or less. "
                f"The frames of {name} take {frame_ms:g} ms. Leave --arrival out to time the "
                "half-rise."
            )
        filter_px = _USUAL_FILTER_PX[method]
        if self.filter_px is not None:
            filter_px = max(0.0, self.filter_px)
        soma = tuple(self.soma) if self.soma else None
        readout = self._with_scan_of(movie)
        return Settings(
            pixel_um=pixel_um,
            frame_ms=frame_ms,
            offset=self.offset,
            shutter=readout.shutter,
            row_us=readout.row_us,
            column_us=readout.column_us,
            middle_row=self.middle_row,
            ais_um=self.ais_um,
            soma=soma,
            sign=_SIGNS.get(self.indicator),
            method=self.method,
            aspect=movie.aspect,
            arrival=self.arrival,
            width_px=max(_NARROWEST_PX, self.width_px or _USUAL_WIDTH_PX[method]),
            filter_px=filter_px,
        )

    def _with_scan_of(self, movie: Movie) -> Request:
        """Take the timing of a scanning beam from the file, unless the user states a shutter."""
        if self.shutter is not None:
            return self
        scanned = replace(self, column_us=self.column_us or movie.column_us)
        if movie.row_us:
            return replace(scanned, shutter=Shutter.TOP_DOWN.value, row_us=movie.row_us)
        return scanned
