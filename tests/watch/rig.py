"""A watched folder, on a clock of the test's own."""

import shutil
import threading
from datetime import date
from pathlib import Path

from aisid.options import Options
from aisid.watch.experiment import Experiment
from aisid.watch.worker import Worker

SECOND = f"today-{date.today():%y%m%d}02"  # the name that the second cell gets


class Rig:
    def __init__(self, source, folder="today"):
        self.source, self.folder, self.now = source, Path(folder).absolute(), 0.0
        self.folder.mkdir(parents=True)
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
