from pathlib import Path

import pytest

from aisid import InputError
from aisid.io.config import find_config


def test_the_nearest_file_above_the_data_counts(tmp_path):
    (tmp_path / "rig/today").mkdir(parents=True)
    (tmp_path / "aisid.toml").write_text("vm = 0")
    content = "Invert-LFP = true\r\nmains = 60\r\narchive = 'all.h5'"
    (tmp_path / "rig/aisid.toml").write_text(content, "utf-16")
    config = find_config([Path("rig/today")])
    assert config.options == {"invert_lfp": True, "mains": 60}
    assert config.archive == tmp_path / "rig/all.h5"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("mians = 50", "Did you mean 'mains'"),
        ("mains = 55", "choose from auto, 50, 60, off"),
        ('invert_lfp = "no"', "true or false"),
        ("vm = IN 0", "not valid TOML"),
        ('archive = "D:\\new.h5"', "single quotes"),
    ],
)
def test_a_mistake_is_named(content, cause):
    Path("aisid.toml").write_text(content)
    with pytest.raises(InputError, match=cause):
        find_config()
