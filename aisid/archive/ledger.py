"""The archive's log, and what follows from it: which results are the latest, and their notes."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from aisid.archive.codec import identity
from aisid.model.result import Result

Subject = dict[str, Any]


def saving(results: Sequence[Result], replaces: Iterable[str] = ()) -> str:
    subjects = [
        {
            "id": identity(result),
            "kind": result.kind,
            "cell": result.cell,
            "label": result.label,
            "inputs": [[source.sha256, source.part] for source in result.inputs],
        }
        for result in results
    ]
    return _entry(saved=subjects, replaces=sorted(replaces))


def tagging(ids: Sequence[str], tags: dict[str, str], reason: str) -> str:
    return _entry(tagged=list(ids), tags=tags, reason=reason)


def _entry(**fields: Any) -> str:
    return json.dumps({"time": datetime.now(UTC).isoformat(), **fields})


class Ledger:
    """The state after a log's entries, in order."""

    def __init__(self, entries: Iterable[str] = ()) -> None:
        self.stored: dict[str, Subject] = {}
        self.latest: dict[str, None] = {}  # an ordered set
        self.tags: dict[str, dict[str, str]] = defaultdict(dict)  # given afterwards; "" removes
        self._by_input: dict[object, set[str]] = defaultdict(set)
        self._seen: set[int] = set()
        for entry in entries:
            self.apply(entry)

    def apply(self, text: str) -> bool:
        """Take in one entry, and tell whether it changed anything."""
        if hash(text) in self._seen:  # merged already, by a writer that died before it tidied up
            return False
        self._seen.add(hash(text))
        entry = json.loads(text)
        for key in entry.get("tagged", ()):
            self.tags[key] |= entry["tags"]
        saved = {subject["id"]: subject for subject in entry.get("saved", ())}
        outdated = set(entry.get("replaces", ()))
        for key, subject in saved.items():
            rivals = {k for handle in _handles(subject) for k in self._by_input[handle]}
            for old in sorted(key for key in rivals if key not in saved):
                if _same_subject(subject, self.stored[old]):
                    outdated.add(old)
                    self.tags[key] |= self.tags[old]  # an exclusion outlasts a new analysis
        outdated = {key for key in outdated if key in self.latest and key not in saved}
        changed = "tagged" in entry or bool(outdated) or any(k not in self.latest for k in saved)
        for key in outdated:
            del self.latest[key]
            for handle in _handles(self.stored[key]):
                self._by_input[handle].discard(key)
        for key, subject in saved.items():
            self.stored[key], self.latest[key] = subject, None
            for handle in _handles(subject):
                self._by_input[handle].add(key)
        return changed


def _handles(subject: Subject) -> list[object]:
    """What a result of the same subject must share one of."""
    kind, inputs = subject["kind"], subject["inputs"]
    return [(kind, sha256) for sha256, _ in inputs] or [(kind, subject["cell"], subject["label"])]


def _same_subject(new: Subject, old: Subject) -> bool:
    """Given a shared input: the same name, or the same data give or take pooling."""
    ours, theirs = ({tuple(source) for source in subject["inputs"]} for subject in (new, old))
    return bool(new["label"] == old["label"] or ours <= theirs or theirs <= ours)
