from datetime import datetime

import pyabf

from aisid_models.days_demo import write_days
from aisid_models.plugin import DEMO


def test_the_files_state_when_they_began(tmp_path):
    """Without that, `effect` would have to guess the pause between the control and the drug."""
    write_days(tmp_path, DEMO / "drug.npz")
    first, second = (pyabf.ABF(tmp_path / f"day2/000{number}.abf") for number in (1, 2))
    assert first.abfDateTime == datetime(2026, 3, 17, 10)
    assert second.abfDateTime == datetime(2026, 3, 17, 10, 3, 10)
