"""Simulated files in the layouts of ScanImage, Micro-Manager and ZEN."""

import json
import struct
from pathlib import Path

import numpy as np
import tifffile

SCANIMAGE = {
    "VERSION_MAJOR": 2021,
    "hChannels.channelSave": "[1;3]",
    "hRoiManager.linePeriod": 6.3e-05,
    "hRoiManager.scanFramePeriod": 0.002,
    "hScan2D.logAverageFactor": 1,
    "hScan2D.logFramesPerFile": "Inf",
    "hStackManager.enable": "false",
    "hStackManager.framesPerSlice": 1000,  # as asked for, before the user stopped it
    "hStackManager.numSlices": 5,
}


def write_scanimage(name, frames, stamps_ms, changes=None, header=None):
    """The frames are the second of two channels. Pixels are 0.5 µm wide and 1 µm high."""
    settings = SCANIMAGE | (changes or {})
    header = header or "\n".join(f"SI.{key} = {value}" for key, value in settings.items())
    with tifffile.TiffWriter(name, bigtiff=True) as file:
        for i, (frame, stamp_ms) in enumerate(zip(frames, stamps_ms, strict=True)):
            about = f"frameNumbers = {i + 1}\nframeTimestamps_sec = {stamp_ms / 1e3:.9f}\n"
            for channel in (0, 1):
                file.write(
                    channel * frame.astype("i2"),
                    description=about + "acqTriggerTimestamps_sec = -1.0",
                    software=header,
                    resolution=(20_000, 10_000),
                    resolutionunit="CENTIMETER",
                    metadata=None,
                )


def write_micromanager(name, frames, stamps_ms):
    with tifffile.TiffWriter(name) as file:
        for frame, stamp_ms in zip(frames, stamps_ms, strict=True):
            about = json.dumps({"PixelSizeUm": 0.5, "ElapsedTime-ms": stamp_ms})
            file.write(frame, extratags=[(51123, "s", 0, about, False)], metadata=None)


def _segment(kind, content):
    return struct.pack("<16sqq", kind, len(content), len(content)) + content


def attach_czi_stamps(name, stamps_ms):
    content = bytearray(Path(name).read_bytes())
    stamps = struct.pack("<ii", 8 + 8 * len(stamps_ms), len(stamps_ms))
    stamps += (np.asarray(stamps_ms) / 1e3).tobytes()
    entry = struct.pack("<2s10xqi16x8s80s", b"A1", len(content), 0, b"CZTIMS", b"TimeStamps")
    content += _segment(b"ZISRAWATTACH", struct.pack("<i12x128s112x", len(stamps), entry) + stamps)
    struct.pack_into("<q", content, 104, len(content))
    content += _segment(b"ZISRAWATTDIR", struct.pack("<i252x", 1) + entry)
    Path(name).write_bytes(content)


def turn_czi_rows_into_time(name, n_rows):
    """Make each picture a block of passes of a line scan, as ZEN saves them."""
    content = Path(name).read_bytes()
    axis = struct.Struct("<4siifi")
    content = content.replace(axis.pack(b"Y", 0, n_rows, 0, n_rows), axis.pack(b"Y", 0, 1, 0, 1))
    for t in (0, 1):
        passes = axis.pack(b"T", t * n_rows, n_rows, 0, n_rows)
        content = content.replace(axis.pack(b"T", t, 1, 0, 1), passes)
    Path(name).write_bytes(content)
