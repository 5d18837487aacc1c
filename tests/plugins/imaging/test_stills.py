"""What the files of still images state: their axes, their scales, and which image is which."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from aisid_imaging.images.opening import open_stack

PLANES = np.random.default_rng(0).integers(0, 4096, (6, 12, 16), dtype=np.uint16)


def opened(name, **options):
    """The axes longer than one, the scales, and all the planes."""
    with open_stack(Path(name), **options) as stack:
        sizes = [(axis, n) for axis, n in stack.sizes if n > 1]
        return sizes, stack.scales, stack.planes(stack.numbers.ravel())


@pytest.mark.parametrize(
    ("kind", "stated", "depth_um"),
    [
        ("imagej", {"unit": "micron", "spacing": 0.4}, 0.4),
        ("imagej", {"unit": "\\u00B5m", "spacing": -0.4}, 0.4),
        ("imagej", {"unit": "um", "zunit": "nm", "spacing": 400}, 0.4),
        ("imagej", {"unit": "pixel", "spacing": 2}, None),
        ("imagej", {"unit": "um"}, None),
        ("ome", {"PhysicalSizeZ": 0.4}, 0.4),
        ("ome", {"PhysicalSizeZ": 400, "PhysicalSizeZUnit": "nm"}, 0.4),
        ("ome", {}, None),
    ],
)
def test_the_step_in_depth(kind, stated, depth_um):
    tifffile.imwrite("a.tif", PLANES, metadata={"axes": "ZYX", **stated}, **{kind: True})
    sizes, scales, _ = opened("a.tif")
    assert sizes == [("Z", 6)]
    assert scales.depth_um == pytest.approx(depth_um)
