"""The archive's log, and what follows from it: which results are the latest, and their notes."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from aisid.archive.codec import identity
from aisid.data.lifted import lifted_inputs, own_inputs
from aisid.data.result import Result
from aisid.errors import listed

Subject = dict[str, Any]

EXCLUDED = "excluded"  # the tag whose value is the reason


def saving(
    results: Sequence[Result], replaces: Iterable[str] = (), own_tags: Collection[str] = ()
) -> str:
    """A result that lacks one of `own_tags` does not inherit it from the one that it replaces."""
    subjects = list(map(_subject, results))
    for subject in subjects:
        subject["tags"] = dict.fromkeys(sorted(own_tags), "") | subject["tags"]
    return _entry(saved=subjects, replaces=sorted(replaces))


def _subject(result: Result) -> Subject:
    subject: Subject = {
        "id": identity(result),
        "kind": result.kind,
        "cell": result.cell,
        "label": result.label,
        "inputs": [[source.sha256, source.part] for source in own_inputs(result)],
        "tags": dict(result.tags),
    }
    if lifted := lifted_inputs(result):
        subject["lifted"] = [[source.sha256, source.part] for source in lifted]
    return subject


def tagging(ids: Sequence[str], tags: dict[str, str], reason: str) -> str:
    return _entry(tagged=list(ids), tags=tags, reason=reason)


def _entry(**fields: Any) -> str:
    return json.dumps({"time": datetime.now(UTC).isoformat(), **fields})


class History:
    """The state of an archive, rebuilt by applying the entries of its log in order."""

    def __init__(self, entries: Iterable[str] = ()) -> None:
        self.stored: dict[str, Subject] = {}
        self.latest: dict[str, None] = {}  # an ordered set
        self.tags: dict[str, dict[str, str]] = defaultdict(dict)  # the newest of each; "" removes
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
        retagged = "tagged" in entry
        outdated = set(entry.get("replaces", ()))
        for key, subject in saved.items():
            rivals = {k for handle in _handles(subject) for k in self._by_input[handle]}
            for old in sorted(key for key in rivals if key not in saved):
                if _same_subject(subject, self.stored[old]):
                    outdated.add(old)
                    self.tags[key] |= _inherited(self.tags[old], subject, self.stored[old])
            outdated |= self._taken_for_sites(subject.get("lifted", []))
            retagged |= key in self.latest and not subject["tags"].items() <= self.tags[key].items()
            self.tags[key] |= subject["tags"]
        outdated = {key for key in outdated if key in self.latest and key not in saved}
        changed = retagged or bool(outdated) or any(k not in self.latest for k in saved)
        for key in outdated:
            del self.latest[key]
            for handle in _handles(self.stored[key]):
                self._by_input[handle].discard(key)
        for key, subject in saved.items():
            self.stored[key], self.latest[key] = subject, None
            for handle in _handles(subject):
                self._by_input[handle].add(key)
        return changed

    def _taken_for_sites(self, lifted: list[list[str]]) -> set[str]:
        """The results that treated these lifted recordings as sites, before a sheet named them."""
        keys = {key for sha256, _ in lifted for key in self._by_input["site", sha256]}
        return {key for key in keys if all(own in lifted for own in self.stored[key]["inputs"])}

    def excluded_files(self) -> set[str]:
        """The hashes of the excluded sites, in cells that still have others."""
        sites = [self.stored[key] for key in self.latest if self.stored[key]["kind"] == "site"]
        out = [site for site in sites if self.tags[site["id"]].get(EXCLUDED)]
        kept = [site for site in sites if not self.tags[site["id"]].get(EXCLUDED)]
        cells = {site["cell"] for site in kept}
        return _files(site for site in out if site["cell"] in cells) - _files(kept)

    def clashes(self, results: Sequence[Result]) -> Iterator[str]:
        """Yield a warning for each effect of saving these cells that the user may not intend."""
        seen = {s.sha256 for result in results for s in result.inputs} | self.excluded_files()
        for new in (subject for subject in map(_subject, results) if subject["kind"] == "cell"):
            for old in (
                self.stored[key] for key in self.latest if self.stored[key]["kind"] == "cell"
            ):
                if not _files([new]) & _files([old]):
                    if new["cell"] == old["cell"]:
                        yield (
                            f"The archive has other files under the name {old['cell']}. Identify "
                            "all the files of a cell together, and give each cell its own --cell."
                        )
                elif _same_subject(new, old) and (missing := _files([old]) - seen):
                    yield (
                        f"This replaces the result for {old['cell']} from {len(_files([old]))} "
                        "files. Identify them all to restore it; --no-archive leaves it be."
                        + self._left_behind(missing, seen)
                    )

    def _left_behind(self, missing: set[str], seen: set[str]) -> str:
        """Name the sites that a cell has lost, but that exports would still list."""
        keys = {key for sha256 in missing for key in self._by_input["site", sha256]}
        sites = [self.stored[key] for key in keys if not self.tags[key].get(EXCLUDED)]
        labels = sorted(site["label"] for site in sites if not _files([site]) & seen)
        advice = f" Exports still list {listed(labels)}; use aisid exclude to leave a site out."
        return advice if labels else ""


def _files(subjects: Iterable[Subject]) -> set[str]:
    return {sha256 for subject in subjects for sha256, _ in subject["inputs"]}


def _inherited(tags: dict[str, str], new: Subject, old: Subject) -> dict[str, str]:
    """Return the tags that a new result takes over from the old one that it replaces.

    Tags outlast a new analysis, but an exclusion does not spread to other files by pooling.
    """
    spreads = not _files([new]) <= _files([old]) and new["kind"] != "cell"
    return {name: value for name, value in tags.items() if name != EXCLUDED or not spreads}


def _handles(subject: Subject) -> list[object]:
    """Return a subject's lookup keys. Two results of the same subject share at least one."""
    kind, inputs = subject["kind"], subject["inputs"]
    return [(kind, sha256) for sha256, _ in inputs] or [(kind, subject["cell"], subject["label"])]


def _same_subject(new: Subject, old: Subject) -> bool:
    """Tell whether two results that share an input describe the same thing.

    They do if they have the same label, or if the inputs of one include all those of the other.
    """
    ours, theirs = ({tuple(source) for source in subject["inputs"]} for subject in (new, old))
    return bool(new["label"] == old["label"] or ours <= theirs or theirs <= ours)
