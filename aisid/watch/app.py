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
from aisid.watch import actions, day, keys, panels
from aisid.watch.actions import Chosen
from aisid.watch.experiment import Experiment
from aisid.watch.large_text import large
from aisid.watch.overview import Overview, Row
from aisid.watch.worker import Worker

_REDRAW_S = 0.05  # between looks at the worker's overview
_STEADY_S = 2.0  # after a key, the cursor stays put so long, or the next key would hit a new site

# An action that takes the user's answer to a question.
Answering = Callable[[Experiment, str], str]


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,enter,q,question_mark", "dismiss")]

    def __init__(self, details: list[Text]) -> None:
        super().__init__()
        self._details = details

    def compose(self) -> ComposeResult:
        first = "Choose a site with the arrow keys or the mouse. Enter edits the chosen field."
        last = text("Esc closes this page.", "dim")
        with VerticalScroll():
            yield Static(Group(first, *keys.help_lines(), last, "", *self._details))


class WatchApp(App[None]):
    """Draws the worker's overview, and hands the user's keys to the worker as actions."""

    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = "DataTable, VerticalScroll"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (150, "-wide")]  # noqa: RUF012
    CSS = """
    #banner { height: 3; color: white; }
    #banner.green { background: #00704f; }
    #banner.red { background: #9c2f00; }
    #banner.blue { background: #005a8c; }
    #banner.grey { background: #444444; }
    #banner.amber { background: #e69f00; color: black; }
    #word { width: auto; padding: 0 1; }
    #heading { width: 1fr; text-wrap: nowrap; }
    #check { height: auto; max-height: 3; }
    #answer { height: auto; max-height: 6; }
    DataTable { height: 2fr; scrollbar-size: 1 1; }
    #trace { height: 3fr; }
    .-wide #body { layout: horizontal; }
    .-wide DataTable { height: 1fr; width: 84; margin-right: 2; }
    .-wide #trace { height: 1fr; width: 1fr; }
    #status { height: auto; max-height: 2; }
    #keys, #asking { height: 2; }
    #question { width: auto; text-style: bold; }
    Input { width: 1fr; }
    Help { background: $background; }
    """
    # With priority, a key is acted on before the next one is read, however fast they come.
    BINDINGS: ClassVar[list[BindingType]] = [
        *(
            Binding(f"{letter},{letter.upper()}", key.action, priority=True)
            for letter, key in keys.KEYS.items()
        ),
        Binding("escape", "cancel", priority=True),
        Binding("ctrl+c", "stop", priority=True),
    ]

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self._shown: Overview = worker.overview._replace(rows=[])
        self._drawn: dict[str, object] = {}  # what each part of the screen was last drawn from
        self._followed: object = None  # the newest site or cell that the cursor has gone to
        self._touched_at = -_STEADY_S
        self._answering: Answering | None = None  # set while a question is open
        self._table: DataTable[Text] = DataTable(cursor_foreground_priority="css")
        self._input = Input(compact=True)

    def compose(self) -> ComposeResult:
        yield Horizontal(Static(id="word"), Static(id="heading"), id="banner")
        yield Static(id="check")
        yield Static(id="answer")
        yield Container(self._table, Static(id="trace"), id="body")
        yield Static(id="status")
        yield Static(keys.footer(), id="keys")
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
            self.exit()
            return
        overview = self._worker.overview
        if (overview.rows, overview.tags) != (self._shown.rows, self._shown.tags):
            self._fill(overview)
        self._shown = overview
        is_at_newest = self._follow_newest()
        self._draw_chosen()
        status = self._status_line(announce_newest=not is_at_newest)
        if self._changed("status", status):
            self._show(status=status)

    def _follow_newest(self) -> bool:
        """Move the cursor to a new site or cell. Return False while that has to wait.

        It waits for a site while the user is at the keys, but goes to a new cell at once.
        """
        newest = self._shown.newest
        target = newest.member or newest.cell
        if target == self._followed:
            return True
        is_in_use = self._answering or time.monotonic() - self._touched_at < _STEADY_S
        if newest.member and is_in_use:
            return False
        self._followed = target
        self._choose(newest)
        return True

    def _draw_chosen(self) -> None:
        """Draw the banner, the answer and the trace, unless they would be as they are."""
        row = self.chosen
        height = self._panels["trace"].size.height
        is_newest = row.chosen == self._shown.newest
        if not self._changed("row", (row, is_newest, height, self.size.width)):
            return
        banner = panels.banner(row)
        # A double-width letter takes about 10 columns, and the heading needs 24 beside them.
        has_room = 10 * len(banner.word) + 24 <= self.size.width
        dot_width = 2 if has_room else 1
        self._panels["banner"].set_classes(banner.colour.value)
        check = panels.failed_check(row, self.size.width)
        self._panels["check"].display = bool(check)
        self._show(
            check=check,
            word=Text(large(banner.word, dot_width)),
            heading=panels.heading(row),
            answer=panels.answer(row, is_newest=is_newest),
            trace=panels.trace(row, height),
        )

    def _status_line(self, *, announce_newest: bool) -> Text:
        """The most urgent thing that there is to say."""
        overview = self._shown
        message = self._worker.message
        if message.is_error and not announce_newest:
            return message.text
        if overview.trouble:
            return notice("error", overview.trouble)
        if announce_newest:
            row = next(row for row in overview.rows if row.chosen == overview.newest)
            return text(f"New: {row.field('site')} is {panels.banner(row).word}.", "bold reverse")
        return message.text or text(overview.status, "dim")

    def _changed(self, name: str, state: object) -> bool:
        """Tell whether a part of the screen was last drawn from another state, and note this."""
        changed = self._drawn.get(name) != state
        self._drawn[name] = state
        return changed

    def _show(self, **contents: object) -> None:
        for name, content in contents.items():
            self._panels[name].update(content)  # type: ignore[attr-defined]

    def _fill(self, overview: Overview) -> None:
        """Make the table anew, and keep the cursor on the same site and column."""
        chosen = self.chosen.chosen if self._shown.rows else overview.newest
        column = self._table.cursor_column
        headings = (*panels.FIELDS.values(), *panels.MEASURED, *overview.tags)
        self._table.clear(columns=True)
        self._table.add_columns(*map(text, headings))
        self._table.add_rows(panels.table_row(row, overview.tags) for row in overview.rows)
        self._shown = overview
        self._table.move_cursor(column=column)
        self._choose(chosen)

    def _choose(self, chosen: Chosen) -> None:
        """Move the cursor to a row, which may since have been pooled, renamed or moved."""
        for wanted in (chosen, self._shown.newest):
            for index, row in enumerate(self._shown.rows):
                if row.is_for(wanted):
                    self._table.move_cursor(row=index)
                    return

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """While a question or the help is open, letters are not commands."""
        if action == "stop":
            return True
        if len(self.screen_stack) != 1:
            return False
        if self._answering:
            return action == "cancel"
        return action != "cancel"

    def on_key(self) -> None:
        self._touched_at = time.monotonic()

    def on_click(self) -> None:
        self._touched_at = time.monotonic()

    def on_data_table_cell_selected(self, event: DataTable.CellSelected) -> None:
        """Edit the field that was entered. A measured one cannot be edited, and opens the help."""
        columns = [*panels.FIELDS, *(None for _ in panels.MEASURED), *self._shown.tags]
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
        """Apply the function of this name in actions.py to the chosen row."""
        chosen = self.chosen.chosen
        self._touched_at = time.monotonic()
        self._worker.ask(lambda experiment: getattr(actions, name)(experiment, chosen))

    def action_name_cell(self) -> None:
        chosen = self.chosen.chosen

        def rename(experiment: Experiment, name: str) -> str:
            return actions.name_cell(experiment, chosen, name)

        self._ask("Name of this cell", chosen.cell, rename)

    def action_describe(self, column: str) -> None:
        """Ask for the animal or the group."""
        row = self.chosen

        def give(experiment: Experiment, answer: str) -> str:
            return day.give(experiment, row.chosen.cell, column, answer)

        known = row.results[0].tags.get(column, "") if row.results else ""
        self._ask(f"{column.capitalize()}, from this cell on", known, give)

    def action_edit(self, column: str) -> None:
        row = self.chosen

        def give(experiment: Experiment, answer: str) -> str:
            return actions.give(experiment, row.chosen, column, answer)

        name = {"site": "Name", "distance_um": "Distance in µm"}.get(column, column.capitalize())
        if row.planned:
            self._ask(f"{name} of {row.planned.label}", row.field(column), give)
        else:  # The question is still asked, so that its answer is not taken for keys.
            self._ask(f"{name} of the last site", "", give)

    def action_cancel(self) -> None:
        self._close_question()

    def action_help(self) -> None:
        self.push_screen(Help([*panels.details(self.chosen), *self._worker.problems.values()]))

    def action_stop(self) -> None:
        self.exit()

    def _ask(self, question: str, value: str, answering: Answering) -> None:
        self._show(question=text(f"{question} (Esc cancels): "))
        self._set_question(answering)
        self._input.value = value
        self._input.select_all()
        self.screen.set_focus(self._input)

    def _close_question(self) -> None:
        self._set_question(None)
        self.screen.set_focus(self._table)

    def _set_question(self, answering: Answering | None) -> None:
        """An open question takes the place of the footer, and locks the table."""
        self._answering = answering
        is_open = answering is not None
        self._panels["asking"].display = is_open
        self._table.disabled = is_open
        self._panels["keys"].display = not is_open
