"""Where the pipette was during each recording. A drug is washed in while it stays put."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from aisid.data.conditions import is_control
from aisid.data.result import Place
from aisid.setup.members import Member, Row
from aisid.setup.sheet import Entry, Sheet, distance_um, is_excluded, said


@dataclass
class Spot:
    """One position of the pipette, with the row of each recording that was made there."""

    label: str
    place: Place
    entries: dict[Member, Entry] = field(default_factory=dict, compare=False)

    @property
    def is_marked(self) -> bool:
        return any(said(entry, "condition") for entry in self.entries.values())


class _Visit(NamedTuple):
    """A recording, with what its row says of the pipette."""

    row: Row
    label: str
    place: Place
    condition: str

    @property
    def is_located(self) -> bool:
        return self.place.neurite is not None and self.place.distance_um is not None

    @property
    def is_named(self) -> bool:
        """A pool of files goes by the name of its first, which says nothing of the pipette."""
        return self.row.entry.get("site", "") not in ("", self.row.member.file.stem)


def spots_of(
    rows: Sequence[Row], labels: Sequence[str], sheets: Mapping[Path, Sheet]
) -> dict[Member, Spot]:
    """The spot of each recording that counts. The rows are in the order of their files."""
    spots = {}
    for visits in _courses(rows, labels, sheets):
        pipette = _Pipette(visits)
        for visit in visits:
            entry = visit.row.entry
            if not is_excluded(entry):
                spot = spots[visit.row.member] = pipette.go_to(visit)
                if not (spot.entries or visit.is_named):  # Only excluded files came before.
                    spot.label = _in_place_of(spot, visit, visits)
                spot.entries[visit.row.member] = entry
            elif visit.is_named or visit.place != Place():  # The pipette was there all the same.
                pipette.go_to(visit)
    return spots


def _in_place_of(spot: Spot, visit: _Visit, visits: Sequence[_Visit]) -> str:
    """A spot keeps a name that the sheet gave it, but is not called after an excluded file."""
    if any(other.is_named and other.label == spot.label for other in visits):
        return spot.label
    return visit.label


def _courses(
    rows: Sequence[Row], labels: Sequence[str], sheets: Mapping[Path, Sheet]
) -> list[list[_Visit]]:
    """The recordings of each cell.

    A sheet that gives a cell several conditions tells its whole story. A cell of that name in
    another sheet is then another day's.
    """
    visits = []
    conditions = defaultdict(set)
    for row, label in zip(rows, labels, strict=True):
        place = Place(row.entry.get("neurite") or None, distance_um(row.entry))
        visit = _Visit(row, label, place, said(row.entry, "condition"))
        sheet = sheets.get(row.member.file)
        cell = row.entry.get("cell", "")
        story = cell, sheet.path if sheet else None
        conditions[story].add(visit.condition)
        visits.append((visit, cell, story))
    courses: dict[object, list[_Visit]] = defaultdict(list)
    for visit, cell, story in visits:
        courses[story if len(conditions[story]) > 1 else cell].append(visit)
    return list(courses.values())


class _Pipette:
    """Follows the electrodes of one cell from recording to recording."""

    def __init__(self, visits: Sequence[_Visit]) -> None:
        self._unmarked_labels = {visit.label for visit in visits if not visit.condition}
        self._by_label: dict[str, list[Spot]] = defaultdict(list)
        self._trails: dict[str, list[Spot]] = defaultdict(list)  # by electrode, the latest last

    def go_to(self, visit: _Visit) -> Spot:
        trail = self._trails[str(visit.row.member.lfp)]
        spot = self._of_its_label(visit) or self._stayed_at(visit, trail)
        if spot is None:
            spot = Spot(visit.label, visit.place)
        spot.place = _completed(spot.place, visit.place)
        self._by_label[visit.label].append(spot)
        trail.append(spot)
        return spot

    def _of_its_label(self, visit: _Visit) -> Spot | None:
        spots = self._by_label[visit.label]
        return next((spot for spot in spots if _agree(spot.place, visit.place)), None)

    def _stayed_at(self, visit: _Visit, trail: Sequence[Spot]) -> Spot | None:
        """The earlier spot that a recording shares, though no name says so."""
        if visit.is_named or not trail:
            return None
        last = trail[-1]
        if is_control(visit.condition) and visit.is_located and visit.place == last.place:
            return last
        if visit.label in self._unmarked_labels:
            return None
        if is_control(visit.condition):  # The site before may be a dendrite, met in the search.
            return _last_at(visit.place, [spot for spot in trail if spot.is_marked])
        return _of_a_treatment(visit.place, trail)


def _of_a_treatment(place: Place, trail: Sequence[Spot]) -> Spot | None:
    """The spot that a place leads back to, or else the last one, unless the place is another."""
    if place != Place() and (spot := _last_at(place, trail)):
        return spot
    if _agree(trail[-1].place, place):
        return trail[-1]
    return None


def _last_at(place: Place, trail: Sequence[Spot]) -> Spot | None:
    return next((spot for spot in reversed(trail) if spot.place == place), None)


def _completed(place: Place, other: Place) -> Place:
    """A place, with what it lacks taken from another."""
    distance = other.distance_um if place.distance_um is None else place.distance_um
    return Place(place.neurite or other.neurite, distance)


def _agree(one: Place, other: Place) -> bool:
    """Whether neither place contradicts the other."""
    return _completed(one, other) == _completed(other, one)
