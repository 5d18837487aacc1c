"""Draw the figures of a page, in this process or in several."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from logging.handlers import BufferingHandler

from aisid.data.result import Result

log = logging.getLogger("aisid")

_BATCH = 8  # results of one cell: enough to be worth sending the whole cell to another process
_MOST_MESSAGES = 1000  # from one batch, in which each plugin warns once at most


def drawn(
    results: Sequence[Result], cells: Mapping[str, Sequence[Result]], jobs: int, *, own_scales: bool
) -> Iterator[tuple[Result, bytes]]:
    """Yield each result with its figure as SVG, which is empty if it has none."""
    if jobs == 1 or len(results) <= _BATCH:
        for result in results:
            yield result, _svg(result, cells[result.cell], own_scales=own_scales)
        return
    from joblib import Parallel, delayed

    batches = list(_batches(set(results), cells))
    # A copy does not take along the results that it was loaded with.
    tasks = (
        delayed(_draw_apart)([*map(replace, cell)], places, own_scales=own_scales)
        for cell, places in batches
    )
    outcomes = Parallel(min(jobs, len(batches)), return_as="generator")(tasks)
    told: set[str] = set()
    for (cell, places), (figures, messages) in zip(batches, outcomes, strict=True):
        for message in sorted(messages - told):
            log.warning("%s", message)
        told |= messages
        yield from zip((cell[place] for place in places), figures, strict=True)


def _svg(result: Result, related: Sequence[Result], *, own_scales: bool) -> bytes:
    from aisid.report.figure_files import draw  # a page of sketches needs no matplotlib

    return draw(result, related, "svg", own_scales=own_scales)


def _batches(
    wanted: set[Result], cells: Mapping[str, Sequence[Result]]
) -> Iterator[tuple[Sequence[Result], list[int]]]:
    """Each batch is a cell's results, and the places in that list of a few to draw."""
    for cell in cells.values():
        places = [place for place, result in enumerate(cell) if result in wanted]
        for first in range(0, len(places), _BATCH):
            yield cell, places[first : first + _BATCH]


def _draw_apart(
    cell: Sequence[Result], places: Sequence[int], *, own_scales: bool
) -> tuple[list[bytes], set[str]]:
    """Draw in another process, and hand its warnings to the one that speaks to the user."""
    heard = BufferingHandler(_MOST_MESSAGES)
    log.addHandler(heard)
    try:
        figures = [_svg(cell[place], cell, own_scales=own_scales) for place in places]
    finally:
        log.removeHandler(heard)
    return figures, {record.getMessage() for record in heard.buffer}
