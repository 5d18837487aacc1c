"""The live view, and the prompts that its keys open."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.segment import Segment
from rich.text import Text

from aisid.data.result import Result
from aisid.errors import InputError
from aisid.report import cell_views, wording
from aisid.report.console import notice, text
from aisid.watch.actions import ACTIONS, Action
from aisid.watch.experiment import Experiment


def sites_from(file: Path | None, results: Sequence[Result]) -> list[Result]:
    path = str(file.absolute()) if file else None
    return [r for r in results if r.kind == "site" and any(s.path == path for s in r.inputs)]


def advice(site: Result, cell: Result, recording: bool) -> str:
    if more := site.more_spikes.value:
        return f"Stay: record about {more} more spikes here" + (
            "." if recording else ", then pool them with this site."
        )
    return f"Move on from this site. {cell.advice}"


class Screen(logging.Handler):
    """The full-screen view of a watch.

    It is also a log handler, because messages would otherwise be lost behind it.
    """

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(logging.WARNING)
        self.experiment = experiment
        self.problems: list[Text] = []
        self.message = Text()
        self._asking: Action | None = None
        self._typed = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.message = notice(record.levelname.lower(), record.getMessage())
        self.problems.append(self.message)

    def press(self, key: str) -> bool:
        """Act on a key; False means quit."""
        action, arguments = self._asking, []
        if action is None:
            if key.lower() == "q":
                return False
            action = ACTIONS.get(key.lower())
            if action and action.prompt:
                self._asking, self._typed, action = action, "", None
        elif key in "\r\n\x1b":
            arguments, self._asking = [self._typed.strip()], None
            action = action if key != "\x1b" and arguments[0] else None
        else:
            erased = self._typed[:-1] if key in "\b\x7f" else self._typed
            self._typed, action = erased + key * key.isprintable(), None
        if action:
            try:
                self.message = text(action.run(self.experiment, *arguments), "cyan")
            except InputError as error:
                self.message = notice("error", error)
        return True

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Segment]:
        def lines(*parts: RenderableType) -> list[list[Segment]]:
            return console.render_lines(Group(*parts), options.update(height=None), pad=False)

        foot = lines(self.message, self._status(), self._keys())
        room = console.height - len(foot)
        body = lines(text(self.experiment.cell, "bold"), "", "Waiting for its first recording.")
        if self.experiment.results:
            # The answer and the advice always show. The plot shrinks, then the table, then the
            # plot goes.
            n_sites = len(self.experiment.results) - 1
            for plot_rows, fewest in ((10, n_sites), (6, n_sites), (4, min(3, n_sites)), (0, 1)):
                rows, spare = plot_rows, room - len(lines(*self._body(1, plot_rows)))
                if spare >= fewest - 1:
                    break
            for n in range(max(1, min(n_sites, spare + 2)), 0, -1):  # a long label takes two lines
                if len(body := lines(*self._body(n, rows))) <= room:
                    break
        padded = body[:room] + [[]] * (room - len(body)) + foot
        for i, line in enumerate(padded):
            yield from [Segment.line()] * (i > 0) + line

    def _body(self, n_sites: int, plot_rows: int) -> list[RenderableType]:
        experiment = self.experiment
        cell, *sites = experiment.results
        last = (sites_from(experiment.last_file, sites) or sites)[-1]
        file = experiment.folder.files.get(experiment.last_file or Path())
        best = [site for site in sites if site.label == cell.ais_site]
        shown = list(dict.fromkeys([last, *best, *reversed(sites)]))[:n_sites]
        parts: list[RenderableType] = [
            cell_views.headline(cell, sites),
            notice("next", advice(last, cell, file is not None and not file.done)),
            cell_views.sites_table([site for site in sites if site in shown]),
        ]
        if hidden := len(sites) - len(shown):
            parts.append(text(f"and {wording.counted(hidden, 'earlier site')}", "dim"))
        parts += [notice("warning", w) for w in (*last.warnings, *cell.warnings)][:2]
        if plot_rows:
            parts += ["", cell_views.site_view(last, plot_rows, brief=plot_rows < 6)]
        return parts

    def _status(self) -> Text:
        experiment, archiver = self.experiment, self.experiment.archiver
        growing = [file.path.name for file in experiment.folder.files.values() if not file.done]
        parts = [f"Waiting for {growing[0]}" if growing else f"Watching {experiment.folder.path}"]
        if experiment.failed:
            parts.append(f"{len(experiment.failed)} unusable")
        if archiver and archiver.error:
            return notice("error", archiver.error)
        if archiver and experiment.results and not archiver.unsaved and not growing:
            parts.append(f"saved {'beside' if archiver.obstacle else 'in'} {archiver.archive.name}")
        status = text("; ".join(reversed(parts)), "dim")
        status.no_wrap, status.overflow = True, "ellipsis"
        return status

    def _keys(self) -> Text:
        if self._asking:
            typed = text(self._typed) + Text(" ", "reverse")
            last = sites_from(self.experiment.last_file, self.experiment.results)
            prompt = (self._asking.prompt or "").format(site=last[-1].label if last else "the site")
            return text(f"{prompt} (Esc cancels): ", "bold").append(typed)
        hints = {key: action.hint for key, action in ACTIONS.items()} | {"q": "quit"}
        return Text("  ").join(Text.assemble((k, "bold cyan"), f" {h}") for k, h in hints.items())
