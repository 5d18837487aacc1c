"""The steps of `reanalyse`, end to end."""

from __future__ import annotations

import logging
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from aisid.archive.entries import moving, saving
from aisid.archive.reading import Stored, contents
from aisid.archive.writing import commit
from aisid.data.lifted import own_inputs
from aisid.data.result import Result
from aisid.data.rows import is_statistic
from aisid.errors import InputError, blaming
from aisid.pipeline.identifying import OnProgress
from aisid.pipeline.locating import Locator, LostError, is_on_disk
from aisid.pipeline.succession import Claims, Successor, inheriting, is_excluded, successors
from aisid.plugin_host import installed

log = logging.getLogger("aisid")

Redo = Callable[[], Sequence[Result]]
Made = list[Result] | InputError

_SAVE_EVERY_S = 5.0  # a save may copy the whole archive, and a kill costs only this much work


class _Task(NamedTuple):
    lead: Stored
    redo: Redo


@dataclass
class Account:
    """What has become of the chosen results."""

    done: list[Successor] = field(default_factory=list)
    left: list[Result] = field(default_factory=list)  # as they are, which is no failure
    failed: list[Result] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    has_saved: bool = False
    obstacle: str | None = None  # why what was saved still waits beside the archive


class Reanalysis:
    """Analyses an archive's results again, and saves each in the place of the old one."""

    def __init__(self, archive: Path, folders: Sequence[Path]) -> None:
        self.account = Account()
        self.locator = Locator([*folders, archive.resolve().parent])
        self._archive = archive
        self._recorded_moves: dict[str, str] = {}
        self._stored: list[Stored] = []
        self._of_cell: dict[str, list[Stored]] = {}
        self._answers: dict[str, Redo | bool | InputError | None] = {}

    def run(
        self,
        chosen: Collection[str] | None,
        changes: Mapping[str, Any],
        jobs: int,
        on_progress: OnProgress,
    ) -> None:
        """Do the results with the `chosen` ids, or all; then all those across cells."""
        self._load()
        wanted = [item for item in self._stored if not is_statistic(item.result)]
        if chosen is not None:
            wanted = [item for item in wanted if item.id in chosen]
        has_statistics = any(is_statistic(item.result) for item in self._stored)
        self._do(wanted, changes, jobs, on_progress)
        if has_statistics:
            self._load()
            statistics = [item for item in self._stored if is_statistic(item.result)]
            self._do(statistics, changes={}, jobs=1, on_progress=on_progress)

    def _load(self) -> None:
        self._stored = contents(self._archive)
        self._answers = {}
        self._of_cell = defaultdict(list)
        for item in self._stored:
            self._of_cell[item.result.cell].append(item)

    def _do(
        self,
        wanted: Sequence[Stored],
        changes: Mapping[str, Any],
        jobs: int,
        on_progress: OnProgress,
    ) -> None:
        """The progress counts first the results whose files are found, then the analyses."""
        for n_asked, item in enumerate(wanted, 1):
            self._ask_with_its_lead(item, changes)
            on_progress(n_asked, 2 * len(wanted))
        self._save([])
        tasks = [_Task(item, redo) for item in self._stored if callable(redo := self._answer(item))]
        wanted_ids = {item.id for item in wanted}
        claims = Claims(self._stored)
        unsaved: list[Successor] = []
        saved_at = time.monotonic()
        try:
            for n_done, (task, outcome) in enumerate(
                zip(tasks, _made(tasks, jobs), strict=True), 1
            ):
                unsaved += self._take(task.lead, outcome, wanted_ids, claims)
                if time.monotonic() - saved_at > _SAVE_EVERY_S:
                    batch, unsaved = unsaved, []
                    self._save(batch)
                    saved_at = time.monotonic()
                on_progress(len(tasks) + n_done, 2 * len(tasks))
        finally:  # what is done is kept, also after Ctrl+C
            self._save(unsaved)
        self._account_for(wanted)

    def _answer(self, item: Stored) -> Redo | bool | InputError | None:
        return self._answers.get(item.id)

    def _related(self, item: Stored) -> list[Stored]:
        if is_statistic(item.result):
            return self._stored
        return self._of_cell[item.result.cell]

    def _leads_of(self, item: Stored) -> list[Stored]:
        """The results that this one may be made together with: those that have all its files."""
        is_across = is_statistic(item.result)
        needed = {source.sha256 for source in own_inputs(item.result)}
        return [
            other
            for other in self._related(item)
            if is_statistic(other.result) == is_across
            and needed <= {source.sha256 for source in other.result.inputs}
        ]

    def _ask_with_its_lead(self, item: Stored, changes: Mapping[str, Any]) -> None:
        """Ask how to make a result. One that is made with another brings in that whole group."""
        if self._ask(item, changes) is not False:
            return
        for lead in self._leads_of(item):
            self._ask(lead, changes)

    def _ask(self, item: Stored, changes: Mapping[str, Any]) -> Redo | bool | InputError | None:
        if item.id not in self._answers:
            try:
                self._answers[item.id] = self._from_the_plugins(item, changes)
            except InputError as error:
                self._fail(item, error)
        return self._answers[item.id]

    def _from_the_plugins(self, item: Stored, changes: Mapping[str, Any]) -> Redo | bool | None:
        result = item.result
        if not (is_statistic(result) or all(map(is_on_disk, result.inputs))):
            return None
        return installed().first(
            "aisid_reanalysis",
            _checked,
            result=result,
            related=[other.result for other in self._related(item)],
            changes=changes,
            locate=self.locator,
        )

    def _take(
        self, lead: Stored, outcome: Made, wanted_ids: Collection[str], claims: Claims
    ) -> list[Successor]:
        """Take in what one task has made, and return what of it is to be saved."""
        if isinstance(outcome, InputError):
            self._fail(lead, outcome)
            return []
        group = successors(outcome, lead, self._could_follow(lead))
        if not any(old and old.id in wanted_ids for _, old in group):
            return []  # it has the files of a chosen result, but is another analysis of them
        if not is_statistic(lead.result):
            group = [inheriting(successor, lead.result) for successor in group]
            if clash := claims.clash(group):
                self._fail(lead, clash)
                return []
        self.account.done += group
        if any(successor.is_news for successor in group):
            return group
        return []

    def _could_follow(self, lead: Stored) -> list[Stored]:
        """The related results that are made with another, or of which that has not been asked."""
        return [item for item in self._related(lead) if self._answers.get(item.id, False) is False]

    def _fail(self, item: Stored, error: InputError) -> None:
        self._answers[item.id] = error
        if is_excluded(item):  # it counts for nothing, and its files may well have been deleted
            return
        message = f"{_title_of(item.result)} was not analysed again. {error}"
        self.account.errors.append(message)
        if not isinstance(error, LostError):  # those are listed together at the end
            log.error("%s", message, exc_info=error)

    def _account_for(self, wanted: Sequence[Stored]) -> None:
        """Sort the results that were not made again into those that failed and those left."""
        done = {old.id for _, old in self.account.done if old}
        for item in wanted:
            if item.id in done:
                continue
            answers = [self._answer(item)]
            if answers == [False]:
                answers = [self._answer(lead) for lead in self._leads_of(item)]
            if not is_excluded(item) and any(isinstance(each, InputError) for each in answers):
                self.account.failed.append(item.result)
            else:
                self.account.left.append(item.result)

    def _save(self, group: Sequence[Successor]) -> None:
        """Record the moves that were found so far, and then these results."""
        if moves := self._new_moves():
            self._commit([], moving(moves))
            self._recorded_moves |= moves
        if not group:
            return
        results = [new for new, _ in group]
        # Results of the same files, such as conditions, must not take on each other's tags.
        own_tags = {name for new in results if not is_statistic(new) for name in new.tags}
        self._commit(results, saving(results, [old.id for _, old in group if old], own_tags))

    def _new_moves(self) -> dict[str, str]:
        """A path that has held two different files cannot be said to have moved as a whole."""
        files = {(each.path, each.sha256) for item in self._stored for each in item.result.inputs}
        n_files_at = Counter(path for path, _ in files)
        return {
            source.path: str(file)
            for source, file in self.locator.moved.items()
            if n_files_at[source.path] <= 1 and source.path not in self._recorded_moves
        }

    def _commit(self, results: Sequence[Result], entry: str) -> None:
        self.account.obstacle = commit(self._archive, results, entry)
        self.account.has_saved = True


def _title_of(result: Result) -> str:
    """Name a result at the start of a sentence."""
    title = f"The {result.kind} result {result.label}"
    if result.cell in ("", result.label):
        return title
    return f"{title} of {result.cell}"


def _checked(answer: Redo | bool) -> Redo | bool:
    if answer is not False and not callable(answer):
        raise TypeError(f"the answer should be a function, False or None, not {answer!r}")
    return answer


def _made(tasks: Sequence[_Task], jobs: int) -> Iterable[Made]:
    """For each task in order, its results or its error."""
    redos = [task.redo for task in tasks]
    n_processes = min(jobs, len(tasks))
    if n_processes <= 1:
        return map(_attempt, redos)
    from joblib import Parallel, delayed

    return Parallel(n_processes, return_as="generator")(map(delayed(_attempt), redos))


def _attempt(redo: Redo) -> Made:
    try:
        with blaming("It"):
            return list(redo())
    except InputError as error:
        return error
