"""Hold verdicts against the anatomy of the model, and write the shares as Markdown."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

import aisid

TYPES = ("active_dendrite", "passive_dendrite")
ANSWERS = ("right", "unsure", "warned", "silent")


class Tally:
    """Outcomes by name. In a share, each family of cells weighs the same, however many it has."""

    def __init__(self) -> None:
        self._outcomes: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
        self._failed_checks: list[set[str]] = []  # for each cell that was judged

    def add_answers(
        self, family: str, kinds: Mapping[str, str], results: Sequence[aisid.Result]
    ) -> None:
        """Count one cell, whose sites have these true `kinds` by their labels.

        A wrong answer is `warned` if any check of that cell has failed, and otherwise `silent`. A
        site without a result was refused, and counts as `unsure`.
        """
        failed = {check.name for result in results for check in result.checks if not check.passed}
        self._failed_checks.append(failed)
        self._add(family, "alarm", bool(failed))
        named = kinds.get(results[0].ais_site) if results else None
        if "ais" in kinds.values():
            self._add(family, "AIS named", named == "ais")
        if set(kinds.values()) != {"ais"}:
            self._add(family, "dendrite named", named not in (None, "ais"))
        on_ais = {site.label: site.on_ais for site in results[1:]}
        for label, kind in kinds.items():
            answer = _answer(on_ais.get(label, "unsure"), kind == "ais", warned=bool(failed))
            for name in ANSWERS:
                self._add(family, name, answer == name)
            self._add(family, "wrong", answer in ("warned", "silent"))

    def add_types(
        self, family: str, kinds: Mapping[str, str], results: Sequence[aisid.Result]
    ) -> None:
        verdicts = {site.label: site.verdict for site in results[1:]}
        for label, kind in kinds.items():
            if kind not in TYPES:
                continue
            typed = verdicts.get(label) in TYPES
            self._add(family, "typed", typed)
            # These count over all sites, lest a family's only typed site weigh as much as many.
            for name in TYPES:
                self._add(family, f"typed {name}", typed and kind == name)
                self._add(family, f"right {name}", verdicts.get(label) == kind == name)

    def share(self, name: str) -> float:
        by_family = [np.mean(outcomes) for outcomes in self._outcomes[name].values()]
        return float(np.mean(by_family)) if by_family else np.nan

    def count(self, name: str) -> int:
        return sum(map(len, self._outcomes[name].values()))

    def rightly_typed(self, kind: str) -> float:
        """Of the dendrites of this kind that were typed, the share whose type is right."""
        typed = self.share(f"typed {kind}")
        return self.share(f"right {kind}") / typed if typed else np.nan

    def failed_checks(self) -> str:
        """Each check that has failed, with the share of cells in which it did."""
        names = sorted(set().union(*self._failed_checks))
        shares = {
            name: np.mean([name in failed for failed in self._failed_checks]) for name in names
        }
        return ", ".join(f"`{name}` {share:.0%}" for name, share in shares.items()) or "None"

    def _add(self, family: str, name: str, outcome: bool) -> None:
        self._outcomes[name][family].append(outcome)


def _answer(on_ais: str, is_ais: bool, *, warned: bool) -> str:
    if on_ais == "unsure":
        return "unsure"
    if (on_ais == "yes") == is_ais:
        return "right"
    return "warned" if warned else "silent"


def percent(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.0%}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"### {title}\n")
    for row in (headings, ["---"] * len(headings), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)
