"""The least of an ABF 2 file that neo and pyabf both open."""

import struct

import numpy as np

SECTIONS = {"protocol": 0, "adc": 1, "dac": 2, "digital": 3, "epochs": 5, "lists": 6, "strings": 9,
            "data": 10, "tags": 11, "synch": 15}  # fmt: skip


def packed(size, *fields):
    block = bytearray(size)
    for offset, layout, *values in fields:
        struct.pack_into("<" + layout, block, offset, *values)
    return bytes(block)


def write_abf2(
    path,
    sweeps,
    rate_hz,
    *,
    mode=5,
    tags=(),
    filters_hz=(0, 0),
    epochs=(),
    user_list=None,
    source=1,
    units=b"mV",
):
    """Sweeps are samples × (Vm, LFP) in mV, stored as floats.

    Each epoch of the command is (type, level in pA, its increment, samples). A user list is
    (what it varies, its text).
    """
    counts = [sweep.size for sweep in sweeps]
    strings = b"SSCH".ljust(44, b"\0") + b"Clampex\0IN 0\0mV\0IN 1\0" + units + b"\0Cmd 0\0pA\0"
    strings += user_list[1].encode() + b"\0" if user_list else b""
    protocol = [(0, "hf", mode, 1e6 / rate_hz), (14, "f", 12.5), (22, "i", counts[0]),
                (110, "ffii", 10, 10, 32768, 32768)]  # fmt: skip
    entries = {
        "protocol": [packed(512, *protocol)],
        "adc": [
            packed(128, (0, "hhhff", i, 1, 0, 1, hz), (28, "f", 1), (40, "f", 1), (48, "f", 1),
                   (74, "ii", 2 + 2 * i, 3 + 2 * i))
            for i, hz in enumerate(filters_hz[: sweeps[0].shape[1]])
        ],
        "dac": [packed(256, (24, "ii", 6, 7), (40, "hh", bool(epochs), source))],
        "lists": [packed(64, (4, "hhi", user_list[0], 0, 8))] if user_list else [],
        "epochs": [packed(48, (0, "hhhffi", i, 0, *epoch)) for i, epoch in enumerate(epochs)],
        "digital": [packed(32, (0, "h", i)) for i in range(len(epochs))],
        "strings": [strings],
        "tags": [packed(64, (0, "i56sh", round(s * 8e4), t.ljust(56).encode(), 1))
                 for s, t in tags],
        "synch": [packed(8, (0, "ii", i * 80_000, n)) for i, n in enumerate(counts)],
    }  # fmt: skip
    bodies = {name: (b"".join(own), len(own)) for name, own in entries.items()}
    bodies["data"] = (np.concatenate(sweeps).astype("<f4").tobytes(), sum(counts))
    fields = [(0, "4s4bII", b"ABF2", 0, 0, 6, 2, 512, len(sweeps)), (30, "H", 1)]
    content = b""
    for name, index in SECTIONS.items():
        body, n = bodies[name]
        if n:
            fields.append((76 + 16 * index, "IIq", 1 + len(content) // 512, len(body) // n, n))
            content += body + bytes(-len(body) % 512)
    path.write_bytes(packed(512, *fields) + content)
    return path
