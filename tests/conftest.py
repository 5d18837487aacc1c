import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import hypothesis
import pytest

for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # the tests run side by side
    os.environ.setdefault(threads, "1")

hypothesis.settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None
)
hypothesis.settings.load_profile("quick")

ROOT = Path(__file__).parents[1]


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)


@pytest.fixture(autouse=True)
def _plain_log():
    """The command line takes the log over; give it back, for caplog."""
    yield
    import logging

    log = logging.getLogger("aisid")
    log.handlers, log.propagate = [], True


@pytest.fixture(autouse=True, scope="session")
def _no_idle_processes():
    """Those that --jobs starts wait five minutes for more work, and pytest-xdist waits for them."""
    yield
    from joblib.externals.loky import get_reusable_executor

    get_reusable_executor().shutdown(kill_workers=True)


@pytest.fixture
def run(capsys):
    from aisid.cli.main import main

    def run(*words):
        capsys.readouterr()
        with pytest.raises(SystemExit) as exit:
            main([str(word) for word in words])
        return Run(exit.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public test data, which the project may not carry, is not beside it")
    return folder


@pytest.fixture(scope="session")
def _cell_files(tmp_path_factory):
    from tests.synthetic import LFPS, save

    folder = tmp_path_factory.mktemp("cell")
    for seed, kind in enumerate(LFPS, 1):
        save(folder / f"{seed:04}.abf", kind, seed=seed)
    return folder


@pytest.fixture
def cell(_cell_files, tmp_path):
    """A folder with the AIS (0001), an active and a passive dendrite, and the bath (0004)."""
    return Path(shutil.copytree(_cell_files, tmp_path / "cell3"))


@pytest.fixture(scope="session")
def results():
    """Those of the simulated cell in recordings/."""
    import aisid

    return aisid.identify(ROOT / "recordings")
