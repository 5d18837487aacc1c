"""How often the verdicts are right in the experiment as people do it, on simulated cells.

Run it as python -m benchmarks.verdicts. It prints Markdown tables for docs/accuracy.md.
"""

from __future__ import annotations

import argparse
import logging
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

import aisid
from benchmarks.scores import ANSWERS, TYPES, Tally, percent, print_table
from benchmarks.sessions import Reference, Rule, Session, Setup
from benchmarks.visits import Visit, own_visit, stored_visit

CELLS = 18  # three of each kind
AIS, DENDRITES, EVERY_SITE = (0,), (1, 2, 3), tuple(range(7))  # as a `Visit` numbers them
QUIET_UV = 1.0  # of noise, which would otherwise hide what a lift leaves
AROUND_THRESHOLD_MS = 2.0  # holds the AIS's sink and the dendrites' events


@dataclass(frozen=True)
class Row:
    """An experiment. Each of its `sets` of sites is judged as a cell of its own."""

    name: str
    setup: Setup = field(default_factory=Setup)
    reference: Reference = Reference.NONE
    sets: tuple[tuple[int, ...], ...] = (AIS + DENDRITES,)

    def applies_to(self, visit: Visit) -> bool:
        fired = visit.fired.get(self.setup.stimulus)
        return fired is not None and (self.reference is not Reference.LIFTED or bool(fired.lifted))


def few_sites(spikes: int) -> list[Row]:
    setup, each_dendrite = Setup(spikes=spikes), tuple((site,) for site in DENDRITES)
    return [
        Row("The AIS and one dendrite", setup, sets=(AIS + DENDRITES[:1],)),
        Row("The AIS and two dendrites", setup, sets=(AIS + DENDRITES[:2],)),
        Row("The AIS and three dendrites", setup),
        Row("Three dendrites only", setup, sets=(DENDRITES,)),
        Row("The AIS alone", setup, sets=(AIS,)),
        Row("The AIS alone, with a lift", setup, Reference.LIFTED, (AIS,)),
        Row("A dendrite alone", setup, sets=each_dendrite),
        Row("A dendrite alone, with a lift", setup, Reference.LIFTED, each_dendrite),
    ]


PULSE, LONGER_PULSE = Setup(stimulus="brief pulse"), Setup(stimulus="longer pulse")
ANTIDROMIC, SYNAPTIC = Setup(stimulus="antidromic"), Setup(stimulus="synaptic")
PICK_UP = Setup(pickup_ff=10)
# A third of the pipette's 15 MΩ is left, and its capacitance is compensated down to 2 pF.
POOR_BRIDGE = replace(PULSE, bridge_mohm=5, vm_lag_us=30)

STIMULI = [
    Row("A steady current"),
    Row("Pulses of 1 ms, with the spike just after", PULSE),
    Row("Pulses of 3 ms, with the spike during them", LONGER_PULSE),
    Row("Pulses of 1 ms, with 5 MΩ of the bridge left", POOR_BRIDGE),
    Row("Antidromic shocks", ANTIDROMIC),
    Row("Antidromic shocks, with `--reference`", ANTIDROMIC, Reference.OFF_THE_CELL),
    Row("Antidromic shocks, with lifts", ANTIDROMIC, Reference.LIFTED),
    Row("Synaptic shocks", SYNAPTIC),
    Row("Synaptic shocks, with `--reference`", SYNAPTIC, Reference.OFF_THE_CELL),
    Row("Synaptic shocks, with lifts", SYNAPTIC, Reference.LIFTED),
    Row("An inverted LFP", Setup(invert_lfp=True)),
]
VERDICTS = {
    "Few sites, with 200 spikes from a steady current": few_sites(200),
    "Few sites, with 20 spikes from a steady current": few_sites(20),
    "Stimuli and faults, with the AIS and three dendrites and 200 spikes": STIMULI,
}
TYPING: list[tuple[Row, Rule]] = [
    (Row("One position", sets=(EVERY_SITE,)), "robust"),
    (Row("With a lift", reference=Reference.LIFTED, sets=(EVERY_SITE,)), "robust"),
    (Row("The published rule", sets=(EVERY_SITE,)), "published"),
]
FOREIGN_FIELDS = {
    "None: the noise of this measure": Setup(),
    "Pick-up through 10 fF": PICK_UP,
    "A pulse of 1 ms": PULSE,
    "An antidromic shock and its population spike": ANTIDROMIC,
    "A synaptic shock, its field EPSP and population spike": SYNAPTIC,
}


class Scores:
    """What the tables are made from, gathered cell by cell."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self.tallies: dict[tuple[Row, Rule], Tally] = defaultdict(Tally)
        self.foreign_uv: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def add(self, visit: Visit, folder: Path) -> None:
        @cache
        def session(setup: Setup) -> Session:
            return Session(visit, setup, folder, self._seed)

        for row in dict.fromkeys(row for rows in VERDICTS.values() for row in rows):
            for rule in _rules_for(row):
                for kinds, results in _judged(visit, session, row, rule):
                    self.tallies[row, rule].add_answers(visit.family, kinds, results)
        for row, rule in TYPING:
            for kinds, results in _judged(visit, session, row, rule):
                self.tallies[row, rule].add_types(visit.family, kinds, results)
        for name, setup in FOREIGN_FIELDS.items():
            if Row(name, setup, Reference.LIFTED).applies_to(visit):
                self.foreign_uv[name] += _foreign_field_uv(visit, session(setup), setup)


def _rules_for(row: Row) -> tuple[Rule, ...]:
    """The paper's method has no reference of either kind."""
    return ("robust", "published") if row.reference is Reference.NONE else ("robust",)


def _judged(
    visit: Visit, session: Callable[[Setup], Session], row: Row, rule: Rule
) -> Iterator[tuple[dict[str, str], list[aisid.Result]]]:
    """For each set of a row, the true kinds of its sites and aisid's results."""
    if not row.applies_to(visit):
        return
    for wanted in row.sets:
        if sites := [site for site in wanted if site < len(visit.kinds)]:
            kinds = {str(site): visit.kinds[site] for site in sites}
            yield kinds, session(row.setup).judge(sites, row.reference, rule)


def _foreign_field_uv(visit: Visit, session: Session, setup: Setup) -> list[tuple[float, float]]:
    """Record a dendrite without the field of the cell's own spike, at both heights.

    Return the RMS around threshold of the site's trace and of the difference, unless aisid refuses.
    """
    fired, quiet = visit.fired[setup.stimulus], replace(setup.rig, lfp_noise_uv=QUIET_UV, pink_uv=0)
    files = []
    for name, waves in (("near", fired.near[DENDRITES[0]]), ("up", fired.lifted[DENDRITES[0]])):
        foreign_uv = waves.drive.lfp_uv if waves.drive else np.zeros_like(waves.lfp_uv)
        files.append(session.record(f"foreign {name}", waves._replace(lfp_uv=foreign_uv), quiet))
    near, lifted = files
    try:
        _, site = aisid.identify(near, lifted={near: lifted})
    except aisid.InputError:
        return []
    return [(_rms_uv(site.traces["lfp"]), _rms_uv(site.traces["difference"]))]


def _rms_uv(trace: aisid.Trace) -> float:
    return float(np.sqrt(np.mean(trace.values[np.abs(trace.axis) <= AROUND_THRESHOLD_MS] ** 2)))


def print_verdicts(title: str, rows: Sequence[Row], scores: Scores) -> None:
    headings = ["", "Cells", "AIS named", "A dendrite named"]
    headings += ["Sites right", "Unsure", "Wrong but warned", "Wrong and silent"]
    headings += ["Cells with a failed check", "Published rule: AIS named", "Its sites wrong"]
    lines = []
    for row in rows:
        ours, published = scores.tallies[row, "robust"], scores.tallies[row, "published"]
        shares = [ours.share(name) for name in ("AIS named", "dendrite named", *ANSWERS, "alarm")]
        shares += [published.share("AIS named"), published.share("wrong")]
        if n_cells := ours.count("alarm"):
            lines.append([row.name, n_cells, *map(percent, shares)])
    print_table(title, headings, lines)


def print_checks(scores: Scores) -> None:
    """With a steady current on this rig nothing is amiss, so each failed check is a false alarm."""
    rows = [Row("The AIS and three dendrites", Setup(spikes=20)), *STIMULI]
    names = ["A steady current, 20 spikes", *(row.name for row in STIMULI)]
    tallies = [scores.tallies[row, "robust"] for row in rows]
    lines = [
        [name, tally.failed_checks()]
        for name, tally in zip(names, tallies, strict=True)
        if tally.count("alarm")
    ]
    print_table("The checks that fail", ["", "Checks, with their share of the cells"], lines)


def print_types(scores: Scores) -> None:
    headings = ["", "Dendritic sites", "Typed", "Of those, right", "Active ones", "Passive ones"]
    lines = []
    for row, rule in TYPING:
        tally = scores.tallies[row, rule]
        right = [tally.rightly_typed(kind) for kind in TYPES]
        shares = [tally.share("typed"), float(np.mean(right)), *right]
        if n_sites := tally.count("typed"):
            lines.append([row.name, n_sites, *map(percent, shares)])
    print_table("Active or passive, with 200 spikes at each position", headings, lines)


def print_foreign_fields(scores: Scores) -> None:
    headings = ["Field", "At a dendrite (µV RMS)", "In the difference (µV RMS)", "At worst"]
    lines = []
    for name, pairs in scores.foreign_uv.items():
        if pairs:
            at_site, left = np.array(pairs).T
            sizes = np.median(at_site), np.median(left), left.max()
            lines.append([name, *(f"{size:.1f}" for size in sizes)])
    if lines:
        print_table("What a lift removes, in the median cell", headings, lines)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="draws the cells, sites and noise")
    parser.add_argument(
        "--cells",
        default=str(CELLS),
        metavar="N|FOLDER",
        help="how many of our own cells to simulate, or a folder of other people's models as .npz",
    )
    given = parser.parse_args(arguments)
    if given.seed < 0:
        parser.error("--seed should be 0 or more.")
    if given.cells.isdecimal():
        n_cells = int(given.cells)
        visits = (own_visit(number, given.seed) for number in range(n_cells))
    else:
        paths = sorted(Path(given.cells).glob("*.npz"))
        n_cells = len(paths)
        visits = (stored_visit(path, given.seed) for path in paths)
    if not n_cells:
        parser.error(f"--cells {given.cells} gives no cell. Give a number, or a folder of .npz.")

    scores = Scores(given.seed)
    for done, visit in enumerate(visits, 1):
        with tempfile.TemporaryDirectory() as folder:
            scores.add(visit, Path(folder))
        print(f"Judged {done} of {n_cells} cells.", file=sys.stderr, flush=True)
    for title, rows in VERDICTS.items():
        print_verdicts(title, rows, scores)
    print_checks(scores)
    print_types(scores)
    print_foreign_fields(scores)


if __name__ == "__main__":
    logging.getLogger("aisid").setLevel(logging.ERROR)  # it is the results' checks that are scored
    main()
