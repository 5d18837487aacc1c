"""Follow an experiment on a thread of its own, so that the live view never waits for a file."""

from __future__ import annotations

import logging
import queue
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from rich.text import Text

from aisid.errors import InputError
from aisid.report.console import notice, text
from aisid.watch.drug_follower import DrugFollower
from aisid.watch.experiment import POLL_S, Experiment, Update
from aisid.watch.overview import overview

Action = Callable[[Experiment], str]


class Message(NamedTuple):
    """The latest news for the status line. Its text is empty when there is none."""

    text: Text
    is_error: bool = False


class Worker(logging.Handler):
    """Only its thread touches the experiment. The view reads `overview` and `message`.

    It is also a log handler, because messages would otherwise be lost behind the view.
    """

    def __init__(self, experiment: Experiment, stopped: threading.Event) -> None:
        super().__init__(logging.WARNING)
        self.stopped = stopped
        self.overview = overview(experiment)
        self.message = Message(Text())
        self.problems: dict[str, Text] = {}  # every warning and error so far, each once
        self._experiment = experiment
        self._drugs = DrugFollower(experiment)
        self._actions: queue.SimpleQueue[Action] = queue.SimpleQueue()

    def emit(self, record: logging.LogRecord) -> None:
        problem = notice(record.levelname.lower(), record.getMessage())
        self.message = Message(problem, is_error=record.levelno == logging.ERROR)
        self.problems[problem.plain] = problem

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
        """Act on the keys, take one step, and show its outcome before the slower saving."""
        old_obstacle = self._experiment.live_sheet.obstacle
        self._act()
        update = self._experiment.step(now)
        if update and not update.provisional:
            self.message = Message(Text())
        if old_obstacle and not self._experiment.live_sheet.obstacle:
            self._withdraw_warning(old_obstacle)
        self.overview = overview(self._experiment, self._drugs.outcomes)
        if self._experiment.save(now) or (not update and self._drugs.step(now)):
            self.overview = overview(self._experiment, self._drugs.outcomes)
        return update

    def _withdraw_warning(self, warning: str) -> None:
        withdrawn = self.problems.pop(notice("warning", warning).plain, None)
        if self.message.text is withdrawn:
            self.message = Message(Text())

    def _act(self) -> None:
        while not self._actions.empty():
            action = self._actions.get()
            try:
                self.message = Message(text(action(self._experiment), "cyan"))
            except InputError as error:
                self.message = Message(notice("error", error), is_error=True)
