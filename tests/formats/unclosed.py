"""Turn a finished ABF into what its writer had on disk before it closed the file."""

import struct

BLOCK = 512


def unclosed(content, share=1.0):
    """Its header without the counts, and this share of its samples, cut wherever that falls."""
    content = bytearray(content)
    if content[:4] == b"ABF ":
        (n_samples,) = struct.unpack_from("<i", content, 10)
        (block,) = struct.unpack_from("<i", content, 40)
        size = 4 if content[100] else 2
        cleared = [(10, 4), (16, 4), (44, 8), (92, 8)]  # samples, sweeps, tags, list of sweeps
    else:
        block, size, n_samples = struct.unpack_from("<IIq", content, 236)
        cleared = [(244, 8), (12, 4), (252, 16), (316, 16)]
    for at, length in cleared:
        content[at : at + length] = bytes(length)
    return bytes(content[: block * BLOCK + round(share * n_samples * size)])
