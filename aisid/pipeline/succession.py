"""Tell which stored result each new one takes the place of, and whether that changes anything."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from aisid.archive.codec import identity
from aisid.archive.history import EXCLUDED
from aisid.archive.reading import Stored
from aisid.data.belonging import NAMED
from aisid.data.findings import Kind
from aisid.data.lifted import own_inputs
from aisid.data.result import Place, Result
from aisid.errors import InputError
from aisid.pipeline.locating import data_in


class Successor(NamedTuple):
    """A new result, with the stored one that it replaces if there is one."""

    new: Result
    old: Stored | None

    @property
    def is_news(self) -> bool:
        """Whether the archive would gain anything by it, if only a setting or a version."""
        if self.old is None:
            return True
        return identity(replace(self.new, tags=self.old.result.tags)) != identity(self.old.result)

    @property
    def has_changed(self) -> bool:
        """Whether any of its findings or measures is other than before."""
        if self.old is None:
            return True
        old = self.old.result
        updated = replace(old, findings=self.new.findings, measures=self.new.measures)
        return identity(updated) != identity(old)


def successors(
    results: Sequence[Result], lead: Stored, others: Sequence[Stored]
) -> list[Successor]:
    """Pair what was made for `lead` with it, and with the `others` that are made with another."""
    free = [lead, *(item for item in others if _could_go_with(item.result, lead.result))]
    old_of = _by_label(results, free)
    unpaired = [new for new in results if new not in old_of]
    free = [item for item in free if item not in old_of.values()]
    old_of |= _by_order(unpaired, free, lead)
    return [Successor(new, old_of.get(new)) for new in results]


def _by_label(results: Sequence[Result], stored: Sequence[Stored]) -> dict[Result, Stored]:
    by_name = {_name(item.result): item for item in reversed(stored)}
    return {new: by_name.pop(_name(new)) for new in results if _name(new) in by_name}


def _by_order(
    results: Sequence[Result], stored: Sequence[Stored], lead: Stored
) -> dict[Result, Stored]:
    """A label may come from the name of a file, which may have been renamed since."""
    old_of: dict[Result, Stored] = {}
    for kind in {new.kind for new in results}:
        news = [new for new in results if new.kind == kind]
        olds = [item for item in stored if item.result.kind == kind]
        if len(olds) == len(news):
            old_of.update(zip(news, olds, strict=True))
        elif lead in olds:
            old_of[news[0]] = lead
    return old_of


def _name(result: Result) -> tuple[str, str]:
    return result.kind, result.label


def _could_go_with(result: Result, lead: Result) -> bool:
    """Results that are made together share a file, if they have any."""
    files = {source.sha256 for source in own_inputs(result)}
    return not files or not files.isdisjoint(source.sha256 for source in lead.inputs)


def inheriting(successor: Successor, lead: Result) -> Successor:
    """Give a new result what the user has said of the old one, or else of the `lead`."""
    new, old = successor
    if old is None:
        tags = {name: text for name, text in lead.tags.items() if name not in new.tags}
        return Successor(replace(new, cell=lead.cell, tags={**tags, **new.tags}), old)
    before = old.result
    settings = dict(new.settings)
    if NAMED in before.settings:
        settings[NAMED] = before.settings[NAMED]
    new = replace(new, cell=before.cell, label=before.label, tags=before.tags, settings=settings)
    # A place that the analysis gives, such as that of a cell's AIS, is part of the answer.
    if new.kind != Kind.CELL and new.place == Place():
        new = replace(new, place=before.place)
    return Successor(new, old)


def is_excluded(item: Stored) -> bool:
    return EXCLUDED in item.result.tags


class Claims:
    """Keeps two results from becoming one, as those of two electrodes would with one --lfp."""

    def __init__(self, stored: Sequence[Stored]) -> None:
        self._holders = {_data_of(item.result): item.result for item in stored}

    def clash(self, group: Sequence[Successor]) -> InputError | None:
        """Claim the data of these results. Return an error if another result has any of it."""
        for new, old in group:
            if old is None:
                continue
            holder = self._holders.setdefault(_data_of(new), old.result)
            if _data_of(holder) != _data_of(old.result):
                return InputError(
                    f"With these settings, {new.label} and {holder.label} would be made from the "
                    "very same data. Leave out the flag that chooses the channel or the sweeps."
                )
        return None


def _data_of(result: Result) -> object:
    return result.kind, data_in(own_inputs(result))
