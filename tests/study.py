"""Made-up results of a season's cells, with only what tells their cells apart."""

import hashlib

import aisid


def spikes(path, width_ms=1.0, *, cell=None, day="", threshold="third-derivative", **tags):
    """The result for a file, whose cell is named after its folder unless `cell` is given."""
    *_, folder, name = path.replace("\\", "/").split("/")
    return aisid.Result(
        kind="spikes",
        cell=cell or folder,
        label=name.partition(".")[0],
        measures={"half_width_ms": aisid.Measure(width_ms, "ms", (width_ms - 0.1, width_ms + 0.1))},
        inputs=(aisid.plugin.Source(path, hashlib.sha256(path.encode()).hexdigest(), day=day),),
        settings={"threshold": threshold},
        tags=tags,
    )


def season(**more):
    """Four days with a cell1 and a cell2 each. The last two days are of another genotype."""
    return [
        spikes(
            f"D:\\lab\\day{day}\\cell{cell}\\0000.abf",
            1 + 0.3 * (day > 1) + 0.01 * ((3 * day + 5 * cell) % 7),
            genotype=("wt", "ko")[day > 1],
            **more,
        )
        for day in range(4)
        for cell in (1, 2)
    ]
