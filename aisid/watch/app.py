"""The live view: a table of cells and sites, with the answer and the trace of the chosen one."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import ClassVar

from rich.console import Group
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Horizontal, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import DataTable, Input, Static

from aisid.report.console import notice, text
from aisid.watch import actions, panels
from aisid.watch.actions import Chosen
from aisid.watch.experiment import Experiment
from aisid.watch.large_text import large
from aisid.watch.overview import Overview, Row
from aisid.watch.worker import Worker

_REDRAW_S = 0.05
_STEADY_S = 2.0  # after a key, the cursor stays put so long, or the next key would hit a new site
# Each key: its action, its hint, and its help.
_KEYS = {
    "n": ("new_cell", "new cell", "Start a new cell for the files to come."),
    "b": (
        "run('begin_cell')",
        "",
        "Begin a new cell at the chosen site, if you forgot to press n.",
    ),
    "c": ("name_cell", "cell", "Name the chosen cell."),
    "s": ("edit('site')", "site", "Name the site. Sites of one name are pooled."),
    "u": ("edit('neurite')", "neurite", "Name its neurite."),
    "d": ("edit('distance_um')", "µm", "Give its distance from the soma."),
    "t": ("edit('condition')", "", "Mark its condition, such as a drug. Later files inherit it."),
    "m": ("edit('cell')", "", "Move it to another cell."),
    "p": ("run('pool')", "pool", "Pool it with the site before it, or part them again."),
    "x": ("run('exclude')", "exclude", "Exclude it, or let it count again."),
    "z": ("undo", "undo", "Undo the last change."),
    "?": ("help", "help", "Show this help, with the chosen site's reason and warnings."),
    "q": ("quit", "quit", "Quit. Everything is saved."),
}


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,enter,q,question_mark", "dismiss")]

    def __init__(self, details: list[Text]) -> None:
        super().__init__()
        self._details = details

    def compose(self) -> ComposeResult:
        first = "Choose a site with the arrow keys or the mouse. Enter edits the chosen field."
        keys = [Text.assemble((key, "bold cyan"), f"  {about[2]}") for key, about in _KEYS.items()]
        with VerticalScroll():
            yield Static(
                Group(first, *keys, text("Esc closes this page.", "dim"), "", *self._details)
            )


class WatchApp(App[None]):
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = "DataTable, VerticalScroll"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (150, "-wide")]  # noqa: RUF012
    CSS = """
    #banner { height: 3; color: white; }
    #banner.green { background: #00704f; } #banner.red { background: #9c2f00; }
    #banner.blue { background: #005a8c; } #banner.grey { background: #444444; }
    #banner.amber { background: #e69f00; color: black; }
    #word { width: auto; padding: 0 1; } #heading { width: 1fr; text-wrap: nowrap; }
    #answer { height: auto; max-height: 4; }
    DataTable { height: 2fr; scrollbar-size: 1 1; } #trace { height: 3fr; }
    .-wide #body { layout: horizontal; }
    .-wide DataTable { height: 1fr; width: 84; margin-right: 2; }
    .-wide #trace { height: 1fr; width: 1fr; }
    #status { height: auto; max-height: 2; } #keys, #asking { height: 1; }
    #question { width: auto; text-style: bold; } Input { width: 1fr; }
    Help { background: $background; }
    """
    # With priority, a key is acted on before the next one is read, however fast they come.
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(f"{key},{key.upper()}", own[0], priority=True) for key, own in _KEYS.items()),
        Binding("escape", "cancel", priority=True),
        Binding("ctrl+c", "stop", priority=True),
    ]

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._shown: Overview = worker.overview._replace(rows=[])
        self._drawn: dict[str, object] = {}
        self._followed: object = None
        self._touched_at = -_STEADY_S
        self._answering: Callable[[Experiment, str], str] | None = None
        self._table: DataTable[Text] = DataTable(cursor_foreground_priority="css")
        self._input = Input(compact=True)

    def compose(self) -> ComposeResult:
        yield Horizontal(Static(id="word"), Static(id="heading"), id="banner")
        yield Static(id="answer")
        yield Container(self._table, Static(id="trace"), id="body")
        yield Static(id="status")
        hints = (
            Text.assemble((key, "bold cyan"), f" {own[1]}") for key, own in _KEYS.items() if own[1]
        )
        yield Static(Text(" ").join(hints), id="keys")
        yield Horizontal(Static(id="question"), self._input, id="asking")

    def on_mount(self) -> None:
        self._panels = {str(widget.id): widget for widget in self.query("Static, Horizontal")}
        self._close_question()
        self.redraw()
        self.set_interval(_REDRAW_S, self.redraw)

    @property
    def chosen(self) -> Row:
        return self._shown.rows[min(self._table.cursor_row, len(self._shown.rows) - 1)]

    def redraw(self) -> None:
        if self._worker.stopped.is_set():
            return self.exit()
        now = self._worker.overview
        if (now.rows, now.tags) != (self._shown.rows, self._shown.tags):
            self._fill(now)
        self._shown = now
        steady = self._answering or time.monotonic() - self._touched_at < _STEADY_S
        latest = now.newest.member or now.newest.cell
        if latest != self._followed and not (steady and now.newest.member):
            self._followed = latest
            self._choose(now.newest)
        row, height = self.chosen, self._panels["trace"].size.height
        newest = row.chosen == now.newest
        if self._changed("row", (row, newest, height, self.size.width)):
            word, colour = panels.verdict(row)
            wide = 2 if 10 * len(word) + 24 <= self.size.width else 1
            self._panels["banner"].set_classes(colour)
            self._show(word=Text(large(word, wide)), heading=panels.heading(row))
            self._show(answer=panels.answer(row, newest), trace=panels.trace(row, height))
        status = self._worker.message or text(now.status, "dim")
        if latest != self._followed:
            new = next(row for row in now.rows if row.chosen == now.newest)
            status = text(f"New: {new.field('site')} is {panels.verdict(new)[0]}.", "bold reverse")
        if self._changed(
            "status",
            status := notice("error", now.trouble)
            if now.trouble and not status.plain.startswith("Error")
            else status,
        ):
            self._show(status=status)
        return None

    def _changed(self, name: str, state: object) -> bool:
        changed, self._drawn[name] = self._drawn.get(name) != state, state
        return changed

    def _show(self, **contents: object) -> None:
        for name, content in contents.items():
            self._panels[name].update(content)  # type: ignore[attr-defined]

    def _fill(self, now: Overview) -> None:
        before, column = self._shown.rows and self.chosen.chosen, self._table.cursor_column
        self._table.clear(columns=True)
        self._table.add_columns(*map(text, (*panels.FIELDS.values(), *panels.MEASURED, *now.tags)))
        self._table.add_rows(panels.table_row(row, now.tags) for row in now.rows)
        self._shown = now
        self._table.move_cursor(column=column)
        self._choose(before or now.newest)

    def _choose(self, chosen: Chosen) -> None:
        """Move the cursor to a row, which may since have been pooled, renamed or moved."""
        for wanted in (chosen, self._shown.newest):
            for i, row in enumerate(self._shown.rows):
                if row.chosen == wanted or (row.planned and wanted.member in row.planned.members):
                    return self._table.move_cursor(row=i)
        return None

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """While a question or the help is open, letters are not commands."""
        if action == "stop":
            return True
        return len(self.screen_stack) == 1 and (action == "cancel") == bool(self._answering)

    def on_key(self) -> None:
        self._touched_at = time.monotonic()

    def on_click(self) -> None:
        self._touched_at = time.monotonic()

    def on_data_table_cell_selected(self, event: DataTable.CellSelected) -> None:
        columns = [*panels.FIELDS, *[""] * len(panels.MEASURED), *self._shown.tags]
        if self.chosen.planned is None:
            self.action_name_cell()
        elif column := columns[event.coordinate.column]:
            self.action_edit(column)
        else:
            self.action_help()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if answering := self._answering:
            self._worker.ask(lambda experiment: answering(experiment, event.value.strip()))
        self._close_question()

    def action_new_cell(self) -> None:
        self._worker.ask(actions.new_cell)

    def action_undo(self) -> None:
        self._worker.ask(actions.undo)

    def action_run(self, name: str) -> None:
        chosen, self._touched_at = self.chosen.chosen, time.monotonic()
        self._worker.ask(lambda experiment: getattr(actions, name)(experiment, chosen))

    def action_name_cell(self) -> None:
        chosen = self.chosen.chosen
        self._ask("Name of this cell", chosen.cell, lambda e, to: actions.name_cell(e, chosen, to))

    def action_edit(self, column: str) -> None:
        row = self.chosen
        name = {"site": "Name", "distance_um": "Distance in µm"}.get(column, column.capitalize())
        # Without a site, the question is still asked, so that its answer is not taken for keys.
        label, value = (
            (row.planned.label, row.field(column)) if row.planned else ("the last site", "")
        )
        self._ask(
            f"{name} of {label}", value, lambda e, to: actions.give(e, row.chosen, column, to)
        )

    def action_cancel(self) -> None:
        self._close_question()

    def action_help(self) -> None:
        self.push_screen(Help([*panels.details(self.chosen), *self._worker.problems.values()]))

    def action_stop(self) -> None:
        self.exit()

    def _ask(self, question: str, value: str, answering: Callable[[Experiment, str], str]) -> None:
        self._show(question=text(f"{question} (Esc cancels): "))
        self._open(answering)
        self._input.value = value
        self._input.select_all()
        self.screen.set_focus(self._input)

    def _close_question(self) -> None:
        self._open(None)
        self.screen.set_focus(self._table)

    def _open(self, answering: Callable[[Experiment, str], str] | None) -> None:
        self._answering = answering
        self._panels["asking"].display = self._table.disabled = bool(answering)
        self._panels["keys"].display = not answering
