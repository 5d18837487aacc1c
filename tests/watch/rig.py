"""A watched folder, on a clock of the test's own."""

import shutil
import threading
from pathlib import Path

from aisid.options import Options
from aisid.watch.experiment import Experiment
from aisid.watch.worker import Worker


class Rig:
    def __init__(self, source):
        self.source, self.folder, self.now = source, Path("today").absolute(), 0.0
        self.folder.mkdir()
        self.restart()

    def restart(self):
        self.experiment = Experiment(self.folder, Options(), archive=Path("aisid-results.h5"))
        self.worker = Worker(self.experiment, threading.Event())

    def wait(self, seconds):
        updates = []
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            updates += filter(None, [self.worker.turn(self.now)])
        return updates

    def record(self, name, as_name=None):
        shutil.copy(self.source / f"{name}.abf", self.folder / f"{as_name or name}.abf")
        return self.wait(0.6)
