"""Simulated files in the layouts of ScanImage, Micro-Manager, ZEN and Hamamatsu's cameras."""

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


def write_mmstack(name, frames, stamps_ms, first, n_in_all, about=None, places=None):
    """One file of Micro-Manager's stack: a summary, pages of 13 tags each, and their index.

    `places` has the channel, slice, frame and position of each page.
    """
    usual = {"MicroManagerVersion": "2.0", "Frames": n_in_all, "Interval_ms": 1, "Prefix": "c"}
    summary = json.dumps(usual | (about or {})).ljust(200).encode()
    places = places or [(0, 0, first + i, 0) for i in range(len(frames))]
    content = bytearray(40) + summary
    index = b""
    for i, (frame, stamp_ms) in enumerate(zip(frames, stamps_ms, strict=True)):
        text = json.dumps({"ElapsedTime-ms": stamp_ms, "PixelSizeUm": 0.5}).ljust(80).encode()
        index += struct.pack("<5I", *places[i], len(content))
        pixels = len(content) + 162
        after = pixels + frame.nbytes
        rows, columns = frame.shape
        longs = {256: columns, 257: rows, 258: 16, 259: 1, 262: 1, 273: pixels, 277: 1, 278: rows}
        tags = [(code, 4, 1, value) for code, value in (longs | {279: frame.nbytes}).items()]
        tags += [(282, 5, 1, after), (283, 5, 1, after + 8), (296, 3, 1, 3)]
        tags.append((51123, 2, len(text), after + 16))
        following = (after + 16 + len(text)) * (i + 1 < len(frames))
        content += struct.pack("<H", 13) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
        content += struct.pack("<I", following) + frame.tobytes() + struct.pack("<4I", 1, 1, 1, 1)
        content += text
    header = (54773648, len(content), 483765892, 0, 99384722, 0, 2355492, len(summary))
    struct.pack_into("<2sH9I", content, 0, b"II", 42, 40 + len(summary), *header)
    Path(name).write_bytes(content + struct.pack("<II", 3453623, len(frames)) + index)


def write_dcimg(name, frames, stamps_ms, version):
    """A counter covers the first four pixels of row 3, whose values are kept apart."""
    n, rows, columns = frames.shape
    covered = [frame[3, :4].tobytes() for frame in frames]
    frames = frames.copy()
    frames[:, 3, :4] = 0
    moments = [divmod(round(1e3 * stamp_ms), 10**6) for stamp_ms in stamps_ms]
    stamps = [struct.pack("<II", 1_600_000_000 + seconds, us) for seconds, us in moments]
    content = bytearray(112 + 1000)
    struct.pack_into("<8sI20xIII", content, 0, b"DCIMG", version, 1, n, 112)
    if version == 7:
        sizes = (n, 2, columns, 2 * columns, rows, frames[0].nbytes, 1000, 1000 + frames.nbytes)
        struct.pack_into("<32xII4xIIII8xIQ", content, 112, *sizes)
        footer = struct.pack("<8xQ24xI116x", 160, 272 + 20 * n)
        footer += struct.pack("<88xQ4xIQ", 272 + 12 * n, 3 * 2 * columns, 8)
        content += frames.tobytes() + footer + bytes(4 * n) + b"".join(stamps + covered)
    else:
        sizes = (n, 2, columns, rows, 2 * columns, frames[0].nbytes, 1000)
        struct.pack_into("<60xII4xIIII8xQ", content, 112, *sizes)
        struct.pack_into("<4H", content, 112 + 712, 0, columns, 1020, rows)
        for frame, stamp, pixels in zip(frames, stamps, covered, strict=True):
            content += frame.tobytes() + bytes(4) + stamp + pixels + bytes(12)
    Path(name).write_bytes(content)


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
