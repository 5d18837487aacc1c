"""ScanImage's TIFF files, and its line scans along a drawn path (.pmt.dat).

Its header states the frames that were asked for, and not those that a file holds, so the pages
are counted. Each page is one channel of one frame, and its description holds the time.
"""

from __future__ import annotations

import json
import math
import re
import struct
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

import aisid
from aisid_imaging.estimates import Array
from aisid_imaging.images.joining import joined, rows_as_frames
from aisid_imaging.images.stack import Scales, Stack, bits, check_size, of_array, on_disk, truncated
from aisid_imaging.images.tiff_pages import all_pages
from aisid_imaging.images.units import positive

LINE_SCAN = ".pmt.dat"
_DESCRIPTION = 270  # the tag
_STAMP = re.compile(rb"(?:frameTimestamps_sec|Frame Timestamp\(s\))\"? *[=:] *(-?\d[-+.\deE]*)")
_SETTING = re.compile(r"^\s*(?:scanimage\.)?(?:SI\d?|state)\.([\w.]+) *= *(.*?)\s*$", re.MULTILINE)
_SPLIT_NAME = re.compile(r"(.*_\d{3,})_(\d{3,})")  # the acquisition, and the file's number in it
_PRINT_RESOLUTION = 72  # which is written where the pixel's size is unknown
# Early versions kept seconds under msPerLine. Their mirrors could not sweep a line in less.
_SHORTEST_OLD_LINE_MS = 0.05


class _Header:
    """ScanImage's settings, each of which has had several names."""

    def __init__(self, text: str) -> None:
        self._values = dict(_SETTING.findall(text.replace("\r", "\n")))

    def numbers(self, *names: str) -> list[float]:
        """The numbers of the first of these settings that is there. True counts as 1."""
        text = next((self._values[name] for name in names if name in self._values), "")
        text = text.replace("true", "1").replace("false", "0")
        return [float(word) for word in re.findall(r"-?(?:Inf|\.?\d[-+.\deE]*)", text)]

    def number(self, *names: str, default: float = 0.0) -> float:
        return next(iter(self.numbers(*names)), default)

    @property
    def n_channels(self) -> int:
        saved = self.numbers("hChannels.channelSave", "channelsSave")
        return len(saved) or int(self.number("acq.numberOfChannelsSave", default=1))

    @property
    def frame_ms(self) -> float | None:
        period_s = self.number("hRoiManager.scanFramePeriod", "scanFramePeriod")
        rate_hz = self.number("hRoiManager.scanFrameRate", "scanFrameRate", "acq.frameRate")
        if rate_hz and not period_s:
            period_s = 1 / rate_hz
        return 1e3 * period_s * self.n_averaged or None

    @property
    def n_averaged(self) -> float:
        """How many frames went into each that was saved."""
        names = ("hScan2D.logAverageFactor", "acqNumAveragedFrames", "acq.numAvgFramesSave")
        return self.number(*names) or 1

    @property
    def line_ms(self) -> float:
        period_s = self.number("hRoiManager.linePeriod", "linePeriod")
        old_ms = self.number("acq.msPerLine")
        if old_ms < _SHORTEST_OLD_LINE_MS:
            old_ms *= 1e3
        return 1e3 * period_s or old_ms

    @property
    def repeats_one_line(self) -> bool:
        """Whether the slow mirror stood still, so that the rows of a frame are moments."""
        slow = self.number(
            "hRoiManager.scanAngleMultiplierSlow",
            "scanAngleMultiplierSlow",
            "acq.scanAngleMultiplierSlow",
            default=1,
        )
        is_drawn = self.number("hRoiManager.mroiEnable")  # which overrides the multiplier
        return (slow == 0 and not is_drawn) or bool(self.number("acq.linescan"))

    @property
    def n_slices(self) -> int:
        if not self.number("hStackManager.enable", default=1):
            return 1
        names = ("hStackManager.actualNumSlices", "hStackManager.numSlices", "stackNumSlices")
        return max(1, int(self.number(*names, "acq.numberOfZSlices")))

    @property
    def depth_um(self) -> float | None:
        """The step of a stack, unless its planes lie at uneven depths that the user listed."""
        if self.n_slices == 1 or "arbitrary" in self._values.get(
            "hStackManager.stackDefinition", ""
        ):
            return None
        names = ("hStackManager.stackZStepSize", "stackZStepSize", "acq.zStepSize")
        return positive(self.number("hStackManager.actualStackZStepSize") or self.number(*names))

    @property
    def n_bits(self) -> int | None:
        """Those that light can fill: one of the digitiser's bits is the sign."""
        return bits(max(0, self.number("hScan2D.channelsAdcResolution") - 1))

    @property
    def is_split(self) -> bool:
        names = ("hScan2D.logFramesPerFile", "loggingFramesPerFile")
        return math.isfinite(self.number(*names, default=math.inf))


def wrote(path: Path) -> bool:
    """Whether a TIFF is as ScanImage wrote it. Other programs keep its header when they save."""
    with tifffile.TiffFile(path, is_scanimage=False) as file:
        first = file.pages.first
        is_plain = first.is_final and len(first.shape) == 2
        has_header = first.is_scanimage or _as_lines(first.software).startswith("SI.")
        return has_header and is_plain and not (file.is_imagej or file.is_ome)


def stack(path: Path) -> Stack:
    """The whole acquisition that a file is part of."""
    with tifffile.TiffFile(path, is_scanimage=False) as file:
        first = file.pages.first
        header = _Header(f"{_as_lines(first.software)}\n{first.description}")
        width_um, height_um = _pixel_um(first, header)
    pages = joined([_pages(file) for file in _acquisition(path, header)])
    scales = Scales(
        pixel_width_um=width_um,
        pixel_height_um=height_um,
        frame_ms=header.frame_ms,
        row_us=1e3 * header.line_ms or None,
        column_us=1e6 * header.number("hScan2D.scanPixelTimeMean", "acq.pixelTime") or None,
        depth_um=header.depth_um,
        n_bits=header.n_bits,
    )
    whole = replace(pages, sizes=_sizes(path, header, pages.numbers.size), scales=scales)
    if header.repeats_one_line:
        return rows_as_frames(whole, header.line_ms or None)
    return whole


def _acquisition(path: Path, header: _Header) -> list[Path]:
    """The files of the acquisition, which ScanImage numbers as in cell_00001_00002.tif."""
    named = _SPLIT_NAME.fullmatch(path.stem)
    if not (named and header.is_split):
        return [path]
    files = {}
    for file in path.parent.iterdir():
        other = _SPLIT_NAME.fullmatch(file.stem)
        if other and other[1] == named[1] and file.suffix == path.suffix:
            files[int(other[2])] = file
    for number in sorted(files)[:-1]:
        if number + 1 not in files:
            raise aisid.InputError(
                f"{path.name} is part of an acquisition in several files, and the one after "
                f"{files[number].name} is missing. Copy it into the same folder."
            )
    return [files[number] for number in sorted(files)]


def _pages(path: Path) -> Stack:
    """The pages of one file, whatever they show."""
    with tifffile.TiffFile(path, is_scanimage=False) as tiff:
        first = tiff.pages.first
        form = tiff.tiff
    check_size(path, first.nbytes)
    offsets = []
    stamps_s = []
    with path.open("rb") as file:
        try:
            for page in all_pages(file, form, first.offset):
                offsets.append(page.data_offset())
                stamps_s.append(page.number_in(_DESCRIPTION, _STAMP))
        except struct.error as error:
            raise truncated(path, f"only {len(offsets)} of its images can be found") from error
    if max(offsets) + first.nbytes > path.stat().st_size:
        raise truncated(path, "its last image is incomplete")
    dtype = np.dtype(first.dtype).newbyteorder(form.byteorder)
    plane = first.imagelength, first.imagewidth
    stamps_ms = 1e3 * np.array(stamps_s)

    def planes(numbers: Array) -> Array:
        read = np.empty((len(numbers), *plane), dtype)
        with path.open("rb", buffering=0) as file:
            for into, number in zip(read, numbers.tolist(), strict=True):
                file.seek(offsets[number])
                file.readinto(into)
        return read

    sizes = [("T", len(offsets))]
    return Stack(path=path, sizes=sizes, plane=plane, planes=planes, stamps_ms=stamps_ms.take)


def _sizes(path: Path, header: _Header, n_pages: int) -> list[tuple[str, int]]:
    """Channels change fastest. A fast stack then runs through depth, and a slow one repeats."""
    channels = ("C", header.n_channels)
    n_frames, spare = divmod(n_pages, header.n_channels)
    if spare:
        raise truncated(path, f"it has {n_pages} images for {header.n_channels} channels")
    if header.n_slices == 1:
        return [("T", n_frames), channels]
    if header.number("hFastZ.enable", "fastZEnable"):
        names = ("hStackManager.numFramesPerVolumeWithFlyback", "hFastZ.numFramesPerVolume")
        depth = min(n_frames, int(header.number(*names)) or header.n_slices)
        return [("T", n_frames // depth), ("Z", depth), channels]
    n_each = header.number("hStackManager.framesPerSlice", "acqNumFrames", "acq.numberOfFrames")
    n_each /= header.n_averaged
    repeats = max(1, int(min(n_frames, n_each)))
    return [("Z", n_frames // repeats), ("T", repeats), channels]


def _pixel_um(page: Any, header: _Header) -> tuple[float | None, float | None]:
    """From the resolution tags, which count pixels in a cm, or else from the field's corners."""
    across, down = page.resolution
    is_in_cm = page.resolutionunit == tifffile.RESUNIT.CENTIMETER
    if is_in_cm and across not in (0, 1, _PRINT_RESOLUTION):
        return 1e4 / across, 1e4 / (down or across)
    corners = np.reshape(header.numbers("hRoiManager.imagingFovUm"), (-1, 2))
    if len(corners) != 4 or header.number("hRoiManager.mroiEnable"):
        return None, None
    width_um = math.dist(corners[0], corners[1]) / page.imagewidth
    height_um = math.dist(corners[1], corners[2]) / page.imagelength
    return width_um or None, height_um or None


def line_scan(path: Path) -> Stack:
    """Each pass along the path is a frame. The file does not say how far apart its samples lie."""
    beside = path.with_name(path.name[: -len(LINE_SCAN)] + ".meta.txt")
    if not beside.exists():
        raise aisid.InputError(
            f"{beside.name}, which holds the settings, is not beside {path.name}. Copy it into the "
            "same folder."
        )
    header = _Header(_as_lines(beside.read_text("latin-1")))
    n_samples = int(header.number("hScan2D.lineScanSamplesPerFrame"))
    rate_hz = header.number("hScan2D.sampleRate")
    if not (n_samples and rate_hz):
        raise aisid.InputError(
            f"{beside.name} does not hold the settings of a line scan. Copy the file that "
            "ScanImage wrote with the scan."
        )
    n_passes = path.stat().st_size // (2 * n_samples * header.n_channels)  # the last may be cut off
    samples = on_disk(path, offset=0, dtype="<i2", shape=(n_passes, n_samples, header.n_channels))
    scales = Scales(frame_ms=1e3 * n_samples / rate_hz, column_us=1e6 / rate_hz)
    return replace(of_array(path, samples, "TXC", scales=scales), other_files=(beside,))


def _as_lines(text: str) -> str:
    """The header as lines of name = value, also where it was saved as JSON."""

    def lines(name: str, value: object) -> list[str]:
        if not isinstance(value, dict):
            return [f"{name} = {json.dumps(value)}"]
        return [line for key, item in value.items() for line in lines(f"{name}.{key}", item)]

    with suppress(ValueError, KeyError, TypeError):
        settings, _end = json.JSONDecoder(strict=False).raw_decode(text)
        return "\n".join(lines("SI", settings["SI"]))
    return text
