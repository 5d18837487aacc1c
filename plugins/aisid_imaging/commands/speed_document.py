"""The JSON document of `aisid speed`."""

from collections.abc import Sequence
from typing import Any

import aisid


def document(results: Sequence["aisid.Result"]) -> dict[str, Any]:
    def segments(path: aisid.Result) -> list[dict[str, Any]]:
        rows = path.rows("segments")
        for row in rows:
            speed = path.measures[f"{row['name']}_um_per_ms"]
            row |= {"speed_um_per_ms": speed.value, "speed_ci_um_per_ms": speed.interval}
            delay = path.measures[f"{row['name']}_delay_us_per_um"]
            row |= {"delay_us_per_um": delay.value, "delay_ci_us_per_um": delay.interval}
            widening = path.measures[f"{row['name']}_widening_us_per_um"]
            row |= {"widening_us_per_um": widening.value}
            row |= {"widening_ci_us_per_um": widening.interval}
        return rows

    movie, *paths = results
    described = [
        path.as_dict() | {"segments": segments(path), "along": path.rows("along")} for path in paths
    ]
    return movie.as_dict() | {"paths": described, "pairs": movie.rows("pairs")}
