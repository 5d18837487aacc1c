"""Follow an experiment on a thread of its own, so that the live view never waits for a file."""

from __future__ import annotations

import logging
import queue
import threading
import time
from collections.abc import Callable

from rich.text import Text

from aisid.errors import InputError
from aisid.report.console import notice, text
from aisid.watch.experiment import POLL_S, Experiment, Update
from aisid.watch.overview import overview

Action = Callable[[Experiment], str]


class Worker(logging.Handler):
    """Only its thread touches the experiment. The view reads `overview` and `message`.

    It is also a log handler, because messages would otherwise be lost behind the view.
    """

    def __init__(self, experiment: Experiment, stopped: threading.Event) -> None:
        super().__init__(logging.WARNING)
        self.stopped = stopped
        self.overview = overview(experiment)
        self.message = Text()
        self.problems: dict[str, Text] = {}
        self._experiment = experiment
        self._actions: queue.SimpleQueue[Action] = queue.SimpleQueue()

    def emit(self, record: logging.LogRecord) -> None:
        self.message = notice(record.levelname.lower(), record.getMessage())
        self.problems[self.message.plain] = self.message

    def ask(self, action: Action) -> None:
        self._actions.put(action)

    def run(self) -> None:
        """Work until stopped. Keys that were pressed before that still take effect."""
        try:
            while not self.stopped.is_set():
                self.turn(time.monotonic())
                if self._actions.empty() and not self._experiment.busy(time.monotonic()):
                    self.stopped.wait(POLL_S / 2)
            self._act()
        finally:
            self.stopped.set()

    def turn(self, now: float) -> Update | None:
        before = self._experiment.live_sheet.obstacle
        self._act()
        if (update := self._experiment.step(now)) and not update.provisional:
            self.message = Text()
        if before and not self._experiment.live_sheet.obstacle:  # the sheet is in order again
            mended = self.problems.pop(notice("warning", before).plain, None)
            self.message = Text() if self.message is mended else self.message
        self.overview = overview(self._experiment)
        if self._experiment.save(now):
            self.overview = overview(self._experiment)
        return update

    def _act(self) -> None:
        while not self._actions.empty():
            try:
                self.message = text(self._actions.get()(self._experiment), "cyan")
            except InputError as error:
                self.message = notice("error", error)
